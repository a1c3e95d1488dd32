import { resetArena } from "../../assembly/memory/arena";
import { Slice, sizeOf, startOf } from "../../assembly/memory/slice";

export function textOf(bytes: Slice): string {
  return String.UTF8.decodeUnsafe(startOf(bytes), sizeOf(bytes));
}

export function startAfresh(): void {
  resetArena(1 << 20, 100_000);
}
