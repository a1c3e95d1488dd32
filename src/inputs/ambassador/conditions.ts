// Ambassador's matchers, written as CEL.

import { compile } from "../../cel/compile.js";
import type { Node } from "../../cel/node.js";
import type { Problem } from "../../cel/problem.js";
import { quoted } from "../../cel/unparse.js";
import { requestEnvironment } from "../../model/expressions.js";
import { anyGlobPattern, globPattern } from "../../model/globs.js";
import { canonicalPath } from "../../model/lints/canonical-path.js";
import type { SourceValue } from "../../source/value.js";
import { reject } from "./fields.js";
import type { Resource } from "./resource.js";

const environment = requestEnvironment();

export function allOf(tests: readonly string[]): string {
  return tests.length ? `(${tests.join(" && ")})` : "true";
}

export function anyOf(tests: readonly string[]): string {
  return tests.length ? `(${[...new Set(tests)].join(" || ")})` : "false";
}

/** The simple shapes become tests that the rule index understands. */
export function globTest(subject: string, glob: string): string {
  const [first = "", last, ...more] = glob.split(/\*+/);
  if (last === undefined) return `${subject} == ${quoted(first)}`;
  if (more.length > 0 || (first && last))
    return `${subject}.matches(${quoted(anyGlobPattern([glob]))})`;
  if (last) return `${subject}.endsWith(${quoted(last)})`;
  return first ? `${subject}.startsWith(${quoted(first)})` : "true";
}

/** A test of the host, which ignores case and a trailing dot, and the port unless the glob names one. */
export function hostTest(glob: string): string {
  const [, host = "", port] = /^(.*?)\.*(?::([\d*]+))?$/s.exec(glob.toLowerCase()) ?? [];
  if (port === undefined) return globTest("request.hostname", host || "*");
  return `request.host.matches(${quoted(`(?is)^${globPattern(host)}\\.*:${globPattern(port)}$`)})`;
}

/** The canonical spellings that take other requests than the glob does: `*;id=*` is read as `*`. */
export function widerGlobs(glob: string): string[] {
  if (!/[;\\]|\/\/|%2f|%5c|%2a/i.test(glob)) return [];
  const spellings = [glob, glob.replace(/%2f|%5c/gi, "/")].map(canonicalPath);
  return [...new Set(spellings)].filter((spelling) => spelling !== glob);
}

/** A glob such as `/café/*` must also match the canonical reading, or that one would slip past it. */
export function pathTest(glob: string): string {
  const spellings = widerGlobs(glob).length ? [glob] : [glob, canonicalPath(glob)];
  return anyOf(spellings.map((spelling) => globTest("request.url_path", spelling)));
}

export function compileTest(resource: Resource, item: SourceValue, text: string): Node | undefined {
  const problems: Problem[] = [];
  const node = compile(text, environment, problems);
  for (const { message, advice } of problems) reject(resource, item, message, advice);
  return node;
}
