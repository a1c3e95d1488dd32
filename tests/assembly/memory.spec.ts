import { allocate, freeRegion, resetArena, suspendArena } from "../../assembly/memory/arena";
import { exhausted } from "../../assembly/memory/budget";
import { Buffer } from "../../assembly/memory/buffer";
import { ByteMap } from "../../assembly/memory/byte-map";
import { HashIndex } from "../../assembly/memory/hash-index";
import { indexOf, indexOfByte, NOT_FOUND } from "../../assembly/memory/search";
import { between, copyOf, equal, literal, setByteAt, sizeOf } from "../../assembly/memory/slice";
import { startAfresh, textOf } from "./support";

const ALPHABET = literal("abcdefghijklmnopqrstuvwxyz0123456789");

beforeEach(startAfresh);

describe("the arena", () => {
  it("hands out the same memory after a reset", () => {
    const first = allocate(24);
    startAfresh();
    expect(allocate(24)).toBe(first);
  });

  it("exhausts the budget past its limit, and a buffer then stops growing", () => {
    resetArena(64 << 10, 1 << 30);
    const buffer = Buffer.create();
    for (let i = 0; i < 100_000; i++) buffer.append(ALPHABET);
    expect(exhausted()).toBe(true);
    expect(buffer.size).toBeLessThan(128 << 10);
  });

  it("keeps a suspended region through later resets", () => {
    const kept = copyOf(literal("kept"));
    const region = suspendArena();
    startAfresh();
    memory.fill(allocate(1000), 0xff, 1000);
    expect(textOf(kept)).toBe("kept");
    freeRegion(region);
  });
});

describe("slices", () => {
  it("differ wherever one byte does, at every size", () => {
    for (let size = 1; size <= sizeOf(ALPHABET); size++) {
      const original = between(ALPHABET, 0, size);
      expect(equal(original, copyOf(original))).toBe(true);
      for (let at = 0; at < size; at++) {
        const changed = copyOf(original);
        setByteAt(changed, at, 0);
        expect(equal(original, changed)).toBe(false);
        expect(indexOfByte(changed, 0)).toBe(at);
      }
    }
  });

  it("are searched no further than their end", () => {
    expect(indexOf(between(ALPHABET, 0, 20), literal("tu"))).toBe(NOT_FOUND);
    expect(indexOf(between(ALPHABET, 0, 21), literal("tu"))).toBe(19);
  });
});

describe("hashing", () => {
  it("finds every key after growing", () => {
    const map = ByteMap.create<i32>(0);
    for (let size = 0; size < 36; size++) map.add(between(ALPHABET, 0, size), size + 1);
    for (let size = 0; size < 36; size++)
      expect(map.get(copyOf(between(ALPHABET, 0, size)))).toBe(size + 1);
    expect(map.get(literal("b"))).toBe(0);
  });

  it("runs out of budget on keys that all collide", () => {
    const index = HashIndex.create(0);
    for (let i = 0; i < 2000; i++) index.add(7, i);
    expect(exhausted()).toBe(true);
  });
});
