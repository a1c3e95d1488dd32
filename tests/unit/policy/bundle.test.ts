import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { standardRule } from "../../../bench/rule-workloads.js";
import { encodeBundle } from "../../../src/bundle/bundle.js";
import { fromUtf8 } from "../../../src/bytes/encodings.js";
import { allow, configurationOf, get, policyOf, simulate } from "../../support/policy.js";

const SOURCE = readFileSync("tests/fixtures/bundle-v1.yaml", "utf8");
const PROPERTIES = {
  "source.address": Buffer.from("10.1.2.3:9"),
  "request.time": new Uint8Array(BigInt64Array.of(1_782_900_000n * 10n ** 9n).buffer),
};

const CASES = [
  [get("/constants"), true],
  [get("/functions", [["x-n", "7"]]), true],
  [get("/forms", [["x-n", "7"]]), true],
  [get("/office/7", [], PROPERTIES), true],
  [get("/office/x", [], PROPERTIES), false],
  [get("/nfa", [["x-n", `a${"b".repeat(20)}`]]), true],
  [get("/%68idden"), false],
];

test.each([
  ["as it was stored", JSON.parse(readFileSync("tests/fixtures/bundle-v1.json", "utf8"))],
  ["as it compiles today", configurationOf(SOURCE)],
])("the version 1 bundle decides the same %s", (_, configuration) => {
  const filter = simulate(configuration, "celgate.wasm");
  expect(CASES.map(([request]) => filter.send(request).allowed)).toEqual(
    CASES.map(([, allowed]) => allowed),
  );
  expect(filter.send(get("/hidden")).reply).toEqual({
    status: 404,
    details: "celgate_denied{hidden}",
    body: "gone",
    headers: [["x-why", "hidden"]],
  });
  expect(filter.send(get("/constants", [["x-user", "forged"]])).headers.at(-1)).toEqual([
    "x-user",
    "GET",
  ]);
});

test("the same input gives the same bytes, and a constant is stored once", () => {
  const rules = ["x-a", "x-b"].map((name) =>
    allow(
      `headers["${name}"] in ["a rather long constant", "b"] || request.query == "a rather long constant"`,
    ),
  );
  expect(configurationOf({ rules })).toEqual(configurationOf({ rules }));
  expect(fromUtf8(encodeBundle(policyOf({ rules }))).split("a rather long constant")).toHaveLength(
    2,
  );
});

test("the standard workload takes under 64 bytes a rule", () => {
  const rules = Array.from({ length: 2000 }, (_, i) => allow(standardRule(i)));
  expect(encodeBundle(policyOf({ rules })).length / rules.length).toBeLessThan(64);
});

test("memory does not grow with requests or with reloads", () => {
  const configuration = configurationOf(SOURCE);
  const filter = simulate(configuration, "celgate.wasm");
  const round = () => {
    for (let i = 0; i < 100; i++) {
      filter.configure(JSON.stringify(configuration));
      for (const [request] of CASES) filter.send(request);
      filter.send(get("/nfa", [["x-n", "b".repeat(400 * i)]]));
    }
    return filter.memoryBytes;
  };
  round();
  const settled = round();
  expect([round(), round(), round()]).toEqual([settled, settled, settled]);
});
