// Under `pathCase: ignore`, a rule with filters both guards and lets in.
import { expect, test } from "vitest";
import { Evaluator } from "../../../src/simulator/evaluator.js";
import { policyOf } from "../../support/policy.js";

const filters = {
  users: { jwt: { issuer: "https://id", audience: "shop" } },
  audit: { external: { url: "http://audit" } },
};

function allowed(source, status, ...urls) {
  const policy = policyOf({ pathCase: "ignore", filters, authenticate: ["users"], ...source });
  const standIns = { users: { claims: { sub: "ann" } }, audit: { status } };
  return urls.filter((url) => new Evaluator(policy).evaluate({ url }, standIns).decision.allowed);
}

const rule = (expr, more) => ({ match: "/users/{id}", expr, filters: ["audit"], ...more });

test.each([{}, { require: "auth.authenticated" }])(
  "with %j, it lets nobody into an id in another case",
  (more) => {
    const rules = [rule("params.id == auth.subject", more)];
    expect(allowed({ rules }, 200, "/users/ann", "/USERS/ann", "/users/ANN")).toEqual([
      "/users/ann",
      "/USERS/ann",
    ]);
  },
);

test("no id in another case gets past it to a later allow", () => {
  const source = { default: "allow", rules: [rule('params.id == "root"')] };
  expect(allowed(source, 403, "/users/root", "/users/ROOT", "/users/ann")).toEqual(["/users/ann"]);
});

test("nor does a filter whose `when` holds only without case", () => {
  const rules = [rule(true, { filters: [{ name: "audit", when: 'params.id == "acme"' }] })];
  const urls = ["/users/acme", "/USERS/acme", "/users/ACME"];
  expect(allowed({ rules }, 200, ...urls)).toEqual(["/users/acme", "/USERS/acme"]);
});
