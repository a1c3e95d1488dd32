import { LANES } from "../memory/slice";

/** Sizes modulo 16, which one shuffle tests for 16 names at once. */
@unmanaged
export class SizeSet {
  private lanes: v128;

  add(size: i32): void {
    store<i8>(changetype<usize>(this) + (size % LANES), -1);
  }

  addAll(): void {
    this.lanes = i8x16.splat(-1);
  }

  /** A bit for each of the sizes that is in the set. */
  @inline
  sift(sizes: v128): i32 {
    return i8x16.bitmask(i8x16.swizzle(this.lanes, v128.and(sizes, i8x16.splat(i8(LANES - 1)))));
  }
}
