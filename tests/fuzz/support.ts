import fc from "fast-check";
import { expect } from "vitest";
import { Simulator } from "../../src/simulator/simulator.js";
import { runs } from "../support/cel.js";

const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xc0, 0xed, 0xf4, 0xff];
const anywhere = fc.noBias(fc.nat());

/** A seed with up to four edits. `words` are the format's own tokens. Gives a Buffer. */
export function mutated(seeds, words = []) {
  const piece = fc.oneof(
    fc.noBias(fc.nat(255)).map((byte) => Buffer.of(byte)),
    fc.constantFrom(...EDGE_BYTES).map((byte) => Buffer.of(byte)),
    ...(words.length
      ? [{ weight: 6, arbitrary: fc.noBias(fc.constantFrom(...words)).map(Buffer.from) }]
      : []),
  );
  const kind = fc.noBias(
    fc.constantFrom(
      "set",
      "set",
      "set",
      "insert",
      "insert",
      "insert",
      "cut",
      "cut",
      "copy",
      "repeat",
      "end",
    ),
  );
  const edit = fc.record({
    kind,
    at: anywhere,
    from: anywhere,
    size: fc.integer({ min: 1, max: 12 }),
    piece,
  });
  const apply = (bytes, { kind, at: place, from, size, piece }) => {
    const at = place % (bytes.length + 1);
    const splice = (removed, added) =>
      Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    if (kind === "set") return splice(piece.length, piece);
    if (kind === "insert") return splice(0, piece);
    if (kind === "cut") return splice(size, Buffer.alloc(0));
    if (kind === "copy")
      return splice(0, bytes.subarray(from % (bytes.length + 1)).subarray(0, size));
    if (kind === "repeat") return splice(0, Buffer.alloc(piece.length * size * size * 4, piece));
    return bytes.subarray(0, at);
  };
  return fc
    .tuple(fc.noBias(fc.constantFrom(...seeds)), fc.array(edit, { minLength: 1, maxLength: 4 }))
    .map(([seed, edits]) => edits.reduce(apply, Buffer.from(seed)));
}

/**
 * The build with bounds checks and the release build, which must agree. Their memory is laid out
 * differently, so a read outside the input tends to show even where no check guards it.
 */
export function bothBuilds(environment) {
  const builds = ["celgate-tools.wasm", "celgate.wasm"].map(
    (build) => new Simulator(build, environment),
  );
  const agreed = (act) => {
    const [checked, release] = builds.map(act);
    expect(release).toEqual(checked);
    return checked;
  };
  return {
    configure: (configuration) =>
      agreed((filter) =>
        filter.configure(
          typeof configuration === "string" ? configuration : JSON.stringify(configuration),
        ),
      ),
    send: (request, around) => agreed((filter) => filter.send({ time: NOW, ...request }, around)),
  };
}

export const NOW = Date.now();

export function running(configuration, environment) {
  const filter = bothBuilds(environment);
  expect(filter.configure(configuration)).toBeUndefined();
  return filter;
}

/** `check` says whether the input was accepted. A run must see both kinds, or it has shown little. */
export function fuzz(inputs, count, check) {
  const verdicts = new Set();
  fc.assert(
    fc.property(inputs, (input) => void verdicts.add(check(input))),
    runs(count),
  );
  expect(verdicts).toEqual(new Set([true, false]));
}
