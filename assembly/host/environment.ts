import { allocate } from "../memory/arena";
import { afterSeparator, beforeSeparator } from "../memory/search";
import {
  after,
  allocateSlice,
  MISSING,
  peekAt,
  Slice,
  sizeOf,
  startOf,
  startsWith,
} from "../memory/slice";
import { RESULT_SIZE, RESULT_START, Status } from "./result";
import { environ_get, environ_sizes_get } from "./wasi_snapshot_preview1";

const EQUALS_SIGN = 0x3d;

/** A variable that the VM's configuration lets through, or MISSING. */
export function environmentVariable(name: Slice): Slice {
  if (environ_sizes_get(RESULT_START, RESULT_SIZE) !== Status.Ok) return MISSING;
  const texts = allocateSlice(load<i32>(RESULT_SIZE));
  if (
    environ_get(allocate(load<u32>(RESULT_START) * sizeof<usize>()), startOf(texts)) !== Status.Ok
  )
    return MISSING;
  for (let rest = texts; sizeOf(rest) > 0; rest = afterSeparator(rest, 0)) {
    const entry = beforeSeparator(rest, 0);
    if (startsWith(entry, name) && peekAt(entry, sizeOf(name)) === EQUALS_SIGN)
      return after(entry, sizeOf(name) + 1);
  }
  return MISSING;
}
