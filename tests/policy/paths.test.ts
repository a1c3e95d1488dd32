import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalPath } from "../../src/policy/lints/canonical-path.js";
import { quote, runs } from "../support/cel.js";
import { configurationOf, deny, get, simulate } from "../support/policy.js";

const path = fc
  .string({
    unit: fc.constantFrom(
      "/",
      "/",
      "a",
      "%61",
      ".",
      "%2e",
      ";",
      "%3B",
      "\\",
      "%2f",
      "%5C",
      "%",
      "%25",
      "%c3%a9",
      "é",
      "|",
      "@",
      "%40",
    ),
    maxLength: 8,
  })
  .map((rest) => `/${rest}`);
const sent = (text) => get(Buffer.from(text).toString("latin1"));

test("each of a path's three readings is tried, and an allowed path has nothing for a server to resolve", () => {
  fc.assert(
    fc.property(path, (text) => {
      const separated = text.replace(/%2f|%5c/gi, "/");
      for (const reading of [text, canonicalPath(text), canonicalPath(separated)]) {
        const filter = simulate(
          configurationOf({
            default: "allow",
            rules: [deny(`request.url_path == ${quote(reading)}`)],
          }),
        );
        expect(filter.send(sent(text)).allowed).toBe(false);
      }
      const canonical = canonicalPath(separated.replaceAll("%3B", ";"));
      const { allowed } = simulate(configurationOf({ default: "allow" })).send(sent(text));
      expect(allowed).toBe(posix.normalize(canonical) === canonical);
    }),
    runs(500),
  );
});

test.each(["admin", "/a#b", "?a"])("the target %s gets 400", (target) => {
  expect(simulate(configurationOf({ default: "allow" })).send(get(target)).reply).toMatchObject({
    status: 400,
    details: "celgate_malformed_path",
  });
});
