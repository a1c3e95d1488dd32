import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { TraceEvent } from "../../../assembly/format/trace.js";
import { canonicalPath } from "../../../src/model/lints/canonical-path.js";
import { quote, runs } from "../../support/cel.js";
import { configurationOf, deny, get, simulate } from "../../support/policy.js";

const plain = fc.oneof(
  fc.constant(""),
  fc.nat(34).map((size) => "aZ-9_".repeat(7).slice(0, size)),
);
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
  // A plain start of any length puts the rest at each place in a 16-byte block.
  .chain((rest) => fc.tuple(plain, fc.constant(rest), plain))
  .map(([before, rest, after]) => `/${before}${rest}${after}`);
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

test("a byte means the same wherever it lies in a path", () => {
  const filter = simulate(configurationOf({ rules: [{ expr: true, action: "allow" }] }));
  const readings = (target) => {
    let count = 0;
    const { allowed } = filter.send(get(target), {
      trace: (event) => {
        count += event === TraceEvent.Reading;
      },
    });
    return [allowed, count];
  };
  const bytes = Array.from({ length: 256 }, (_, byte) => String.fromCharCode(byte));
  for (const part of [...bytes, "//", "/./", "/../", "/.a"]) {
    const alone = readings(`/a${part}z`);
    for (let size = 1; size < 35; size++)
      expect(readings(`/${"a".repeat(size)}${part}${"z".repeat(20)}`), part).toEqual(alone);
  }
});

test.each(["admin", "/a#b", "?a"])("the target %s gets 400", (target) => {
  expect(simulate(configurationOf({ default: "allow" })).send(get(target)).reply).toMatchObject({
    status: 400,
    details: "celgate_malformed_path",
  });
});
