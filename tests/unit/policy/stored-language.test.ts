// A bundle with callers, patterns, data and computed replies, as it was stored.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Simulator } from "../../../src/simulator/simulator.js";
import { get } from "../../support/policy.js";

const filter = new Simulator();
const KEY = [["x-api-key", "stored"]];

test.each([
  ["/ROBOTS/ci/a", KEY, undefined],
  ["/robots/other", KEY, 404],
  ["/jobs", KEY, undefined],
  ["/jobs", [], 401],
])("%s with %j gets %s", (path, headers, status) => {
  expect(filter.configure(readFileSync("tests/fixtures/language-v1.json", "utf8"))).toBeFalsy();
  expect(
    filter.send(get(path, headers, { "source.address": Buffer.from("10.0.0.1:1") })).reply?.status,
  ).toBe(status);
});
