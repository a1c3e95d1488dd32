// Envoy's own CEL filter, as a peer to measure against and an oracle to agree with.
import { parse } from "@bufbuild/cel";
import { ExprSchema } from "@bufbuild/cel-spec/cel/expr/syntax_pb.js";
import { toJson } from "@bufbuild/protobuf";
import { typed } from "../src/deploy/envoy-parts.js";

export function astOf(text: string): unknown {
  const { expr } = parse(text);
  return expr && toJson(ExprSchema, expr);
}

/** Allows a request for which any of the expressions is true. They are tried in order. */
export function nativeRbac(expressions: readonly string[]): object {
  const anyone = { permissions: [{ any: true }], principals: [{ any: true }] };
  const policies = expressions.map((text, i) => [
    `p${String(i).padStart(5, "0")}`,
    { ...anyone, condition: astOf(text) },
  ]);
  return {
    name: "rbac",
    typed_config: typed("envoy.extensions.filters.http.rbac.v3.RBAC", {
      rules: { action: "ALLOW", policies: Object.fromEntries(policies) },
    }),
  };
}
