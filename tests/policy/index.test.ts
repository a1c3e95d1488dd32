import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeBundle } from "../../src/bundle/bundle.js";
import { buildIndex } from "../../src/bundle/rule-index.js";
import { request, rule, VARIABLES } from "../support/arbitraries.js";
import { runs } from "../support/cel.js";
import { allow, configurationOf, deny, get, policyOf, simulate } from "../support/policy.js";

test("the index and a plain scan decide alike, errors included", () => {
  let indexed = 0;
  fc.assert(
    fc.property(
      fc.array(rule, { minLength: 8, maxLength: 30, size: "max" }),
      fc.array(request, { minLength: 25 }),
      (rules, requests) => {
        const policy = policyOf({
          variables: VARIABLES,
          rules: rules.map((one, i) =>
            one.action === "allow" ? { ...one, headers: { "x-rule": i } } : one,
          ),
        });
        indexed += buildIndex(policy.rules).length;
        const [withIndex, scanning] = [undefined, []].map((index) =>
          simulate({ bundle: encodeBundle(policy, index).toString("base64") }),
        );
        for (const sent of requests)
          expect({ ...withIndex.send(sent), hostCalls: [] }).toEqual({
            ...scanning.send(sent),
            hostCalls: [],
          });
      },
    ),
    runs(250),
  );
  expect(indexed).toBeGreaterThan(500);
});

test("a rule is listed under the part that sets it apart", () => {
  const rules = Array.from({ length: 50 }, (_, i) =>
    allow(`request.method == "GET" && request.url_path.startsWith("/svc${i}/")`),
  );
  expect(buildIndex(policyOf({ rules }).rules).map(({ subject }) => subject.name)).toEqual([
    "request.url_path",
  ]);
});

test("a request costs one host call, and a property is read only when a rule reaches it, once", () => {
  const ranges = Array.from({ length: 100 }, (_, i) =>
    deny(`cidr("10.${i}.0.0/16").containsIP(source.ip)`),
  );
  const filter = simulate(
    configurationOf({
      rules: [
        allow('request.url_path == "/open"'),
        ...ranges,
        allow('source.address != "" && xds.node.id == "n"'),
      ],
    }),
    "celgate.wasm",
  );
  const properties = {
    "source.address": Buffer.from("192.0.2.1:5"),
    "xds.node.id": Buffer.from("n"),
  };
  const calls = (target) =>
    filter
      .send(get(target, [], properties))
      .hostCalls.map((name) => name.replace("proxy_get_", ""));
  expect(calls("/open")).toEqual(["header_map_pairs"]);
  expect(calls("/other")).toEqual(["header_map_pairs", "property", "property"]);
  expect(calls("/%6Fther%2F")).toEqual(["header_map_pairs", "property"]);
});
