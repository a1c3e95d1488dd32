// The compiler, the module and docs/bundle-format.md must agree on a bundle's layout.

import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { HEADER_BYTES } from "../../../assembly/format/bundle.js";
import { seal } from "../../../src/bundle/bundle.js";
import { fromBase64, toBase64 } from "../../../src/bytes/encodings.js";
import { Simulator } from "../../../src/simulator/simulator.js";
import { fuzz, mutated } from "../../fuzz/support.js";
import { one, rule, VARIABLES } from "../../support/arbitraries.js";
import { runs } from "../../support/cel.js";
import { decodeBundle } from "../../support/layout.js";
import { behind, configurationOf, get, simulate } from "../../support/policy.js";

const STORED = ["bundle", "filters", "login", "settings", "language"];
const fixture = (name) => readFileSync(`tests/fixtures/${name}`, "utf8");
const fieldsOf = ({ bundle }) => Object.fromEntries(decodeBundle(fromBase64(bundle)));
const milliseconds = fc.integer({ min: 1000, max: 30_000 });

test.each(STORED)("the page decodes %s-v1, as it was stored and as it compiles now", (name) => {
  for (const configuration of [
    JSON.parse(fixture(`${name}-v1.json`)),
    configurationOf(fixture(`${name}-v1.yaml`)),
  ])
    expect(fieldsOf(configuration)).toHaveProperty("condition");
});

test("a service's settings lie where the page says, and the module finds them there", () => {
  const settings = fc.record({
    protocol: one("http", "grpc"),
    timeout: milliseconds,
    statusOnError: fc.integer({ min: 400, max: 599 }),
    bodyLimit: fc.integer({ min: 1, max: 1 << 20 }),
    idleTimeout: fc.option(milliseconds, { nil: undefined }),
    before: fc.array(rule, { maxLength: 4 }),
  });
  const property = fc.property(settings, ({ protocol, before, ...numbers }) => {
    const { timeout, statusOnError, bodyLimit, idleTimeout } = numbers;
    const body = { maxBytes: bodyLimit, idleTimeout: idleTimeout && `${idleTimeout}ms` };
    const source = behind({
      external: { url: "http://a", protocol, timeout: `${timeout}ms`, statusOnError, body },
    });
    const shadows = before.map((each) => ({ ...each, shadow: true }));
    const configuration = configurationOf({
      ...source,
      variables: VARIABLES,
      rules: [...shadows, ...source.rules, ...before],
    });
    expect({ idleTimeout: undefined, ...fieldsOf(configuration) }).toMatchObject(numbers);
    expect(simulate(configuration).send(get("/")).reply.status).toBe(statusOnError);
  });
  fc.assert(property, runs(60));
});

test("so do a JWT filter's", () => {
  const settings = fc.record({
    refresh: milliseconds,
    maxStale: milliseconds,
    cooldown: milliseconds,
    leeway: milliseconds,
  });
  const given = [settings, fc.stringMatching(/^[a-z]{1,9}$/), one(["RS256"], ["ES256", "EdDSA"])];
  const property = fc.property(...given, (times, realm, algorithms) => {
    const written = Object.fromEntries(
      Object.entries(times).map(([key, time]) => [key, `${time}ms`]),
    );
    const jwt = { issuer: "https://id", audience: "shop", realm, algorithms, ...written };
    const configuration = configurationOf(behind({ jwt }));
    const { leeway, ...timing } = times;
    expect(fieldsOf(configuration)).toMatchObject({
      ...timing,
      expLeeway: leeway,
      nbfLeeway: leeway,
      realm,
      issuer: "https://id",
      audience: "shop",
    });
    expect(simulate(configuration).send(get("/")).reply.headers).toEqual([
      ["www-authenticate", `Bearer realm="${realm}"`],
    ]);
  });
  fc.assert(property, runs(40));
});

test.each(STORED)("the page decodes whatever the module accepts, near %s-v1", (name) => {
  const { bundle, clusters } = JSON.parse(fixture(`${name}-v1.json`));
  const filter = new Simulator("celgate.wasm", { STORED_KEY: "k".repeat(32) });
  fuzz(mutated([fromBase64(bundle).subarray(HEADER_BYTES)]), 1000, (body) => {
    const sealed = seal(body);
    const isAccepted = !filter.configure(JSON.stringify({ bundle: toBase64(sealed), clusters }));
    if (isAccepted) expect(() => decodeBundle(sealed)).not.toThrow();
    return isAccepted;
  });
});
