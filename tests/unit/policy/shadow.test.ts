import fc from "fast-check";
import { expect, test } from "vitest";
import { one, request, rule, VARIABLES } from "../../support/arbitraries.js";
import { runs } from "../../support/cel.js";
import { allow, brief, configurationOf, deny, get, simulate } from "../../support/policy.js";
import { ISSUER, signer } from "../../support/tokens.js";

const filters = {
  key: { apiKey: { header: "x-a", keys: { one: { sha256: "0".repeat(64) } } } },
  jwt: { jwt: { issuer: ISSUER, audience: "shop", jwks: signer("ES256").jwk } },
  check: { external: { url: "http://authz", upstreamHeaders: ["x-b"] } },
};

/** Each would change some outcome if any part of it took effect. */
const intruder = fc.oneof(
  rule,
  one(
    { expr: true, filters: ["key", "check"] },
    allow(true, { headers: { "x-a": '"forged"' } }),
    deny("lists.range(size(request.path) * 100000).all(a, lists.range(1000).all(b, a + b >= 0))", {
      onError: "deny",
    }),
    deny("size(lists.range(size(request.path) * 100000).map(a, request.path + string(a))) == 0", {
      onError: "deny",
    }),
  ),
);

const outcomeOf = ({ allowed, reply, headers }) => ({ allowed, reply, headers });

test("adding shadow rules or a shadow file changes no outcome", () => {
  const settings = fc.record({
    default: one(undefined, "allow", "deny"),
    ambiguity: one(undefined, "ignore"),
  });
  const enforced = fc.oneof(
    { arbitrary: rule, weight: 5 },
    one({ expr: 'request.url_path == "/b"', filters: ["jwt"] }),
  );
  const mixed = fc.array(
    fc.oneof(
      enforced,
      intruder.map((added) => ({ ...added, shadow: true })),
    ),
    { maxLength: 10 },
  );
  const requests = fc.array(fc.oneof({ arbitrary: request, weight: 9 }, one(get("/a/../b"))), {
    minLength: 8,
    maxLength: 8,
  });
  fc.assert(
    fc.property(
      mixed,
      settings,
      fc.array(intruder, { maxLength: 3 }),
      settings,
      fc.boolean(),
      requests,
      (all, own, more, other, first, sent) => {
        const named = all.map((written, i) => ({ ...written, name: `r${i}` }));
        const file = (rules, rest) => ({ variables: VARIABLES, filters, rules, ...rest });
        const files = [
          file(named, own),
          file(more, { ...other, shadow: true, identityHeaders: ["x-b"] }),
        ];
        const without = simulate(
          configurationOf(
            file(
              named.filter(({ shadow }) => !shadow),
              own,
            ),
          ),
        );
        const shadowed = simulate(configurationOf(...(first ? files.reverse() : files)));
        for (const each of sent)
          expect(outcomeOf(shadowed.send(each))).toEqual(outcomeOf(without.send(each)));
      },
    ),
    runs(60),
  );
});

test("a shadow file alone lets everything through, as it was sent", () => {
  const filter = simulate(
    configurationOf({ shadow: true, identityHeaders: ["x-a"], rules: [deny(true)] }),
  );
  const sent = get("/a/../b", [["x-a", "1"]]);
  expect(filter.send(sent)).toMatchObject({ allowed: true, headers: sent.headers });
});

test("a shadow file cannot enforce one rule", () => {
  expect(brief({ shadow: true, rules: [deny(true, { shadow: false })] })).toBe(
    "«false» a rule cannot be enforced in a file with `shadow: true` / move it to another file",
  );
});
