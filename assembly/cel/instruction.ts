import { FIRST_FORM, FIRST_FUNCTION, Op } from "../format/program";
import { allocateZeroed } from "../memory/arena";
import { Value } from "./value";

/** How the VM runs a call. */
export enum Shortcut {
  None,
  UsedOnce,
  /** The call's result is cached, as a variable's is. */
  Shared,
  /** `==`, `startsWith`, `contains` or `in` with short constant text on the right, or `matches`. */
  TextTest,
}

/**
 * A loaded instruction, followed by the addresses of its operands. A constant is simply its
 * `Value`, whose kind lies where `op` does.
 */
@unmanaged
export class Instruction {
  op: Op;
  immediate: i32;
  count: i32;
  shortcut: Shortcut;
  /** The value of an attribute, a variable or a shared call, good while `epoch` is the VM's. */
  cached: Value;
  epoch: u64;

  static create(op: Op, immediate: i32, count: i32): Instruction {
    const size = offsetof<Instruction>() + count * sizeof<Instruction>();
    const instruction = changetype<Instruction>(allocateZeroed(size));
    instruction.op = op;
    instruction.immediate = immediate;
    instruction.count = count;
    return instruction;
  }

  @inline
  get isConstant(): bool {
    return this.op < FIRST_FORM;
  }

  @inline
  get isTextTest(): bool {
    return this.op >= FIRST_FUNCTION && this.shortcut === Shortcut.TextTest;
  }

  @inline
  get constant(): Value {
    assert(this.isConstant);
    return changetype<Value>(this);
  }

  @inline
  operand(index: i32): Instruction {
    assert(u32(index) < u32(this.count));
    return load<Instruction>(
      changetype<usize>(this) + index * sizeof<Instruction>(),
      offsetof<Instruction>(),
    );
  }

  setOperand(index: i32, operand: Instruction): void {
    store<Instruction>(
      changetype<usize>(this) + index * sizeof<Instruction>(),
      operand,
      offsetof<Instruction>(),
    );
  }
}
