import { expect, test } from "vitest";
import { astOf } from "../../../bench/native-rbac.js";
import { allow, configurationOf, diagnose } from "../../support/policy.js";

const fromAst = (ast) => ({ rules: [{ ast, action: "allow" }] });

test.each([
  'request.method in ["GET", "HEAD"] && !has(request.referer) || source.port > -1 && 2u > 1.5 && b"a" != bytes(request.query)',
  'headers.all(k, k != "a") && headers.exists(k, k == "b") && headers.exists_one(k, k == "c")',
  'headers.map(k, k + "a").filter(k, k != "").map(k, k != "b", {k: null}).size() == (connection.mtls ? 1 : 2)',
])("another library's tree for %s gives the same bundle as the text", (text) => {
  const expected = configurationOf({ rules: [allow(text)] });
  expect(configurationOf(fromAst(astOf(text)))).toEqual(expected);
  expect(
    configurationOf(
      fromAst({ expr: astOf(text), sourceInfo: {}, typeMap: { 1: { primitive: "INT64" } } }),
    ),
  ).toEqual(expected);
});

test("Envoy's spelling of a tree is taken too, and checked like text", () => {
  const select = (field) => ({
    select_expr: { operand: { ident_expr: { name: "connection" } }, field },
  });
  expect(configurationOf(fromAst(select("mtls")))).toEqual(
    configurationOf({ rules: [allow("connection.mtls")] }),
  );
  expect(diagnose(fromAst(select("mtsl")))).toContain("did you mean `connection.mtls`?");
});

test("a comprehension that no macro makes is refused", () => {
  const ast = astOf('headers.all(k, k != "a")');
  ast.comprehensionExpr.accuInit = { constExpr: { boolValue: false } };
  expect(diagnose(fromAst(ast))).toContain(
    "this comprehension is not the expansion of a standard macro",
  );
});
