// A rule's chain, as the bundle gives it.

import { Instruction } from "../cel/instruction";
import { StepFlag } from "../format/filters";
import { Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderList } from "../wire/header-list";
import { Filter } from "./filter";

/** A filter with the arguments that one rule gives it. */
@unmanaged
export class FilterUse {
  filter: Filter;
  when: Instruction | null;
  scopes: Vector<Slice>;
  contextExtensions: HeaderList;
  /** Further arguments, which only the filter's type can read. */
  own: usize;
  /** The most of the body that it reads, itself or through a nested chain. */
  bodyLimit: i32;
}

/** One filter, or an `anyOf` of several. */
@unmanaged
export class Step {
  when: Instruction | null;
  flags: StepFlag;
  branches: Vector<FilterUse>;
}

@unmanaged
export class Chain {
  steps: Vector<Step>;
  /** The chain may pass although no filter allowed. */
  anonymous: bool;
  requirement: Instruction | null;
  /** The most of the body that any of its filters reads. */
  bodyLimit: i32;
}
