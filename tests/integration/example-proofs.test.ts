// The solver has an answer about each example.
import { readdirSync, readFileSync } from "node:fs";
import { afterAll, describe, expect, test } from "vitest";
import { compare } from "../../src/analysis/proof/diff.js";
import { findHiddenRules } from "../../src/analysis/proof/hidden-rules.js";
import { proveNeverAllowed } from "../../src/analysis/proof/prove.js";
import { unloadZ3 } from "../../src/analysis/solver/z3.js";
import { expandInputs } from "../../src/node/files.js";
import { load } from "../../src/node/load.js";
import { policyOf } from "../support/policy.js";
import { conditionOn, LIMITS } from "../support/proofs.js";

afterAll(unloadZ3);

const QUESTIONS = [
  "true",
  'request.method == "DELETE"',
  "!auth.authenticated",
  'request.url_path.startsWith("/admin") && !("admin" in auth.scopes)',
  'auth.subject == "ann" && request.method == "POST"',
];

describe.each(readdirSync("examples"))("examples/%s", (name) => {
  const folder = [`examples/${name}`];
  const { policy } = load(folder);
  const prove = (expr) => proveNeverAllowed(policy, conditionOn(policy, expr), LIMITS);
  const texts = expandInputs(folder).map((path) => readFileSync(path, "utf8"));
  const claims = [...texts.join("").matchAll(/--never-allow '(.*)'/g)].map(([, expr]) => expr);

  test("has the proofs that it claims, and no other question is unknown", async () => {
    for (const expr of claims) expect(await prove(expr), expr).toMatchObject({ result: "proved" });
    for (const expr of QUESTIONS) expect((await prove(expr)).cause, expr).toBeUndefined();
  });

  test("is alike to itself, differs from others for sure, and has no rule in vain", async () => {
    expect((await compare(policy, load(folder).policy, LIMITS)).result).toBe("alike");
    for (const other of ["allow", "deny"]) {
      const { result, incomplete } = await compare(policy, policyOf({ default: other }), LIMITS);
      expect([result, incomplete], other).toEqual(["different", undefined]);
    }
    expect(await findHiddenRules(policy, LIMITS)).toEqual([]);
  });
});
