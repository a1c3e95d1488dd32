import { Slice, sliceAt } from "../memory/slice";

export enum Status {
  Ok = 0,
  NotFound = 1,
  InternalFailure = 10,
}

// The host answers through these two words, with bytes from `proxy_on_memory_allocate`.
export const RESULT_START = memory.data(sizeof<usize>(), sizeof<u64>());
export const RESULT_SIZE = memory.data(sizeof<usize>(), sizeof<u64>());

/** What the last successful host call returned. */
export function result(): Slice {
  const size = load<i32>(RESULT_SIZE);
  return sliceAt(size ? load<usize>(RESULT_START) : 0, size);
}
