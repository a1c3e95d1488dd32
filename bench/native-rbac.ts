// Envoy's own CEL filter, as a peer to measure against and an oracle to agree with.
import { parse } from "@bufbuild/cel";
import { ExprSchema } from "@bufbuild/cel-spec/cel/expr/syntax_pb.js";
import { toJson } from "@bufbuild/protobuf";
import { typed } from "../src/render/envoy-parts.js";

export function astOf(text: string): unknown {
  const { expr } = parse(text);
  return expr && toJson(ExprSchema, expr);
}

const ANY = [{ any: true }];

/** Applies the action to a request that any of the policies matches. They are tried in order. */
export function rbacFilter(policies: readonly object[], action = "ALLOW"): object {
  const named = policies.map((policy, i) => [
    `p${String(i).padStart(5, "0")}`,
    { permissions: ANY, principals: ANY, ...policy },
  ]);
  return {
    name: "rbac",
    typed_config: typed("envoy.extensions.filters.http.rbac.v3.RBAC", {
      rules: { action, policies: Object.fromEntries(named) },
    }),
  };
}

export function nativeRbac(expressions: readonly string[], action?: string): object {
  return rbacFilter(
    expressions.map((text) => ({ condition: astOf(text) })),
    action,
  );
}
