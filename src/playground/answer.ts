// What the compiler and the filter make of a State.
import { parse } from "yaml";
import { Explainer } from "../analysis/explain/explain.js";
import { explanationLines } from "../analysis/explain/text.js";
import { toUtf8 } from "../bytes/encodings.js";
import { importSources } from "../import/import.js";
import { type Loaded, loadSources } from "../inputs/load.js";
import { filtersOf, type Policy } from "../model/policy.js";
import { headersOf } from "../simulator/header-lines.js";
import { requestSchema, standInsSchema } from "../simulator/request-schema.js";
import { checkStandIns } from "../simulator/stand-ins/stand-ins.js";
import {
  type Diagnostic,
  type FileResolver,
  type SourceFile,
  UserError,
} from "../source/diagnostic.js";
import { renderDiagnostics } from "../source/render.js";
import { validated } from "../source/validate.js";
import type { State } from "./state.js";

export const POLICY_FILE = "policy.yaml";

export interface Answer {
  readonly kind: "allowed" | "denied" | "error";
  readonly summary: string;
  readonly details: string;
  readonly diagnostics: readonly Diagnostic[];
  /** Where the deciding rule starts. */
  readonly line?: number;
}

function resolverOf(files: State["files"]): FileResolver {
  const resolver: FileResolver = {
    resolve: (_, path) => path.replace(/^\.\//, ""),
    relative: (_, path) => path,
    absolute: (path) => path,
    read(name) {
      if (!Object.hasOwn(files, name)) throw new UserError(`the playground has no file ${name}`);
      return { name, text: files[name] ?? "", resolver };
    },
    readBytes: (name) => toUtf8(resolver.read(name).text),
  };
  return resolver;
}

function yamlIn(field: string, text: string): object {
  let value: unknown;
  try {
    value = parse(text, { logLevel: "error" }) ?? {};
  } catch (error) {
    throw new UserError(`${field}: ${(error as Error).message.split("\n")[0]}`);
  }
  if (typeof value !== "object" || Array.isArray(value))
    throw new UserError(`${field} must be a YAML mapping`);
  return value as object;
}

function decide(policy: Policy, explainer: Explainer, state: State): Omit<Answer, "diagnostics"> {
  const request = {
    ...yamlIn("More", state.more),
    method: state.method.trim() || undefined,
    url: state.url.trim() || "/",
    headers: headersOf(state.headers.split("\n").filter((line) => line.trim())),
    body: state.body || undefined,
  };
  const standIns = validated(yamlIn("Claims", state.standIns), standInsSchema);
  checkStandIns(filtersOf(policy.rules), standIns);
  const explanation = explainer.explain(validated(request, requestSchema), standIns);
  const [summary = "", ...details] = explanationLines(explanation);
  const [file, line] = explanation.place?.split(":") ?? [];
  return {
    kind: explanation.allowed ? "allowed" : "denied",
    summary,
    details: details.join("\n").replace(/^\n+/, ""),
    line: file === POLICY_FILE ? Number(line) : undefined,
  };
}

/** An edit of the request does not compile the policy again. */
let compiled: { readonly key: string; readonly loaded: Loaded; explainer?: Explainer } | undefined;

export function answer(state: State): Answer {
  const key = JSON.stringify([state.policy, state.files]);
  let diagnostics: readonly Diagnostic[] = [];
  try {
    const file: SourceFile = {
      name: POLICY_FILE,
      text: state.policy,
      resolver: resolverOf(state.files),
    };
    if (compiled?.key !== key) compiled = { key, loaded: loadSources([file]) };
    const { policy } = compiled.loaded;
    diagnostics = compiled.loaded.diagnostics;
    const findings = renderDiagnostics(diagnostics);
    if (!policy)
      return {
        kind: "error",
        summary: "The policy has errors",
        details: findings.join("\n\n"),
        diagnostics,
      };
    compiled.explainer ??= new Explainer(policy);
    const decided = decide(policy, compiled.explainer, state);
    return {
      ...decided,
      details: [decided.details, ...findings].filter(Boolean).join("\n\n"),
      diagnostics,
    };
  } catch (error) {
    // The module may have been left in the middle of a request.
    compiled = undefined;
    return {
      kind: "error",
      summary: "No decision",
      details: (error as Error).message,
      diagnostics,
    };
  }
}

export function canImport(text: string): boolean {
  return (
    /security\.istio\.io\/|envoy\.extensions\.filters\.http\.(rbac|jwt_authn)/.test(text) &&
    !text.startsWith("# Imported from")
  );
}

/** Turns Istio's resources or Envoy's filters into a policy's text, with its notes as comments. */
export function imported(text: string): string {
  const { text: policy, diagnostics, notes } = importSources([{ name: POLICY_FILE, text }]);
  if (policy === undefined) throw new UserError(renderDiagnostics(diagnostics).join("\n\n"));
  const remarks = [...diagnostics.map(({ message }) => message), ...notes];
  return policy + remarks.map((note) => `# Note: ${note.replace(/\s+/g, " ")}\n`).join("");
}
