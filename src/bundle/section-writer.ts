import type { View } from "../../assembly/format/attributes.js";
import type { ProgramWriter } from "../cel/emit.js";
import type { Node } from "../cel/node.js";
import { patternValue } from "../cel/regex/compile.js";
import type { Value } from "../cel/value.js";
import { Writer } from "../cel/writer.js";
import { anyGlobPattern } from "../model/globs.js";
import type { Header, HeaderSetting, Reply, Response } from "../model/http.js";

/** Writes a section, whose texts and expressions go into the program and are referred to. */
export class SectionWriter extends Writer {
  private readonly patterns = new Map<string, Value>();

  constructor(private readonly program: ProgramWriter) {
    super();
  }

  expression(node: Node, view: View): this {
    return this.varint(this.program.expression(node, view));
  }

  constant(value: Value): this {
    return this.varint(this.program.constant(value));
  }

  text(text: string): this {
    return this.varint(this.program.text(text));
  }

  texts(texts: readonly string[]): this {
    return this.each(texts, (text) => this.text(text));
  }

  headers(headers: readonly Header[]): this {
    return this.each(headers, ([name, value]) => this.text(name).text(value));
  }

  settings(settings: readonly HeaderSetting[], view: View): this {
    return this.each(settings, ({ name, value }) => this.text(name).expression(value, view));
  }

  response({ status, body, headers }: Response): this {
    return this.varint(status).text(body).headers(headers);
  }

  /** What follows a response if it may have parts that are CEL. */
  computedParts({ computed }: Reply, view: View): this {
    this.optional(computed?.body, (body) => this.expression(body, view));
    return this.settings(computed?.headers ?? [], view);
  }

  globs(globs: readonly string[]): this {
    const source = anyGlobPattern([...new Set(globs)].sort());
    const pattern = this.patterns.get(source) ?? patternValue(source);
    this.patterns.set(source, pattern);
    return this.constant(pattern);
  }

  optionalGlobs(globs: readonly string[]): this {
    return this.optional(globs.length ? globs : undefined, () => this.globs(globs));
  }
}

export function flagsOf(
  flags: readonly (readonly [flag: number, set: boolean | undefined])[],
): number {
  return flags.reduce((all, [flag, set]) => (set ? all | flag : all), 0);
}
