import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { HEADER_BYTES } from "../../assembly/format/bundle.js";
import { standardRule } from "../../bench/rule-workloads.js";
import { encodeBundle, seal } from "../../src/bundle/bundle.js";
import { Simulator } from "../../src/simulator/simulator.js";
import { runs } from "../support/cel.js";
import { allow, configurationOf, get, policyOf, simulate } from "../support/policy.js";

const SOURCE = readFileSync("tests/fixtures/bundle-v1.yaml", "utf8");
const PROPERTIES = {
  "source.address": Buffer.from("10.1.2.3:9"),
  "request.time": new Uint8Array(BigInt64Array.of(1_782_900_000n * 10n ** 9n).buffer),
};

const FILTERS_SOURCE = readFileSync("tests/fixtures/filters-v1.yaml", "utf8");
const { token } = JSON.parse(readFileSync("tests/fixtures/filters-v1-token.json", "utf8"));
const FILTER_REQUESTS = [
  get("/services"),
  get("/credentials", [["ingress-authorization", `Bearer ${token}`]]),
  get("/credentials", [["x-api-key", "stored"]]),
  get("/templates", [["authorization", `Bearer ${token}`]]),
];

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
  expect(encodeBundle(policyOf({ rules })).toString().split("a rather long constant")).toHaveLength(
    2,
  );
});

test("the standard workload takes under 64 bytes a rule", () => {
  const rules = Array.from({ length: 2000 }, (_, i) => allow(standardRule(i)));
  expect(encodeBundle(policyOf({ rules })).length / rules.length).toBeLessThan(64);
});

test.each([
  ["rules", SOURCE, CASES.map(([request]) => request)],
  ["filters", FILTERS_SOURCE, FILTER_REQUESTS],
])(
  "a bundle of %s with a right checksum and wrong content is rejected or runs, and never traps",
  (_, source, requests) => {
    const body = encodeBundle(policyOf(source)).subarray(HEADER_BYTES);
    const { clusters } = configurationOf(source);
    const filter = new Simulator("celgate-tools.wasm");
    const verdicts = new Set();
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.noBias(fc.nat(body.length - 1)), fc.nat(255)), {
          minLength: 1,
          maxLength: 3,
        }),
        (edits) => {
          const damaged = Buffer.from(body);
          for (const [at, byte] of edits) damaged[at] = byte;
          const rejection = filter.configure(
            JSON.stringify({ bundle: seal(damaged).toString("base64"), clusters }),
          );
          verdicts.add(rejection === undefined);
          if (rejection)
            expect(rejection).toMatch(
              /^celgate rejected its configuration: the (bundle|VM's environment)/,
            );
          else for (const request of requests) filter.send(request);
        },
      ),
      runs(4000),
    );
    expect(verdicts).toEqual(new Set([true, false]));
  },
);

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
