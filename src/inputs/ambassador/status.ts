// What Ambassador would have written into each resource's `status`.
import type { Diagnostic } from "../../source/diagnostic.js";
import { isAuthService, isBuiltIn } from "./auth-service.js";
import type { PolicyRule } from "./filter-policy.js";
import type { Inventory } from "./inventory.js";
import type { Foreign, Resource } from "./resource.js";

interface Verdict {
  readonly status: "Accepted" | "Rejected" | "Ignored";
  readonly reason: string;
}

export interface ResourceStatus extends Verdict {
  readonly kind: string;
  readonly name: string;
  readonly namespace: string;
  readonly file: string;
  readonly rules?: readonly (Verdict & {
    readonly index: number;
    readonly host: string;
    readonly path: string;
  })[];
}

function verdictOf(diagnostics: readonly Diagnostic[]): Verdict {
  const error = diagnostics.find(({ severity }) => severity === "error");
  return error
    ? { status: "Rejected", reason: error.message }
    : { status: "Accepted", reason: diagnostics[0]?.message ?? "valid" };
}

function describe(
  { kind, name, namespace, document }: Resource | Foreign,
  verdict: Verdict,
): ResourceStatus {
  return { kind, name, namespace, file: document.file.name, ...verdict };
}

export function statusOfForeign(resource: Foreign): ResourceStatus {
  return describe(resource, { status: "Ignored", reason: resource.reason });
}

export function statusesOf(
  inventory: Inventory,
  rules: ReadonlyMap<Resource, readonly PolicyRule[]>,
  used: ReadonlySet<Resource>,
): ResourceStatus[] {
  const matters = (resource: Resource): boolean =>
    resource.kind.startsWith("Filter") ||
    isAuthService(resource) ||
    used.has(resource) ||
    resource.diagnostics.length > 0;
  const selected = inventory.selected.filter(matters).map((resource) => {
    if (isAuthService(resource) && isBuiltIn(resource))
      return describe(resource, {
        status: "Ignored",
        reason: "it is Edge Stack's own, which celgate replaces",
      });
    const perRule = rules.get(resource)?.map(({ index, item, diagnostics }) => ({
      index,
      host: item.get("host")?.text || "*",
      path: item.get("path")?.text || "*",
      ...verdictOf(diagnostics),
    }));
    return { ...describe(resource, verdictOf(resource.diagnostics)), rules: perRule };
  });
  const others = inventory.others.filter(matters).map((resource) =>
    describe(resource, {
      status: "Ignored",
      reason: `it is not for the ambassador_id \`${inventory.ambassadorId}\``,
    }),
  );
  return [...selected, ...others];
}
