import { allocate } from "../memory/arena";
import { Vector } from "../memory/vector";
import { Reader } from "../wire/reader";

export const NO_RULE = i32.MAX_VALUE;

/** Ascending rule numbers, ended by NO_RULE. */
@unmanaged
export class RuleList {
  first: i32;

  /** Stored as gaps. Each rule that it names is marked in `listed`. */
  static read(reader: Reader, listed: Vector<bool>): RuleList {
    const count = reader.count();
    const list = changetype<RuleList>(allocate((count + 1) * offsetof<RuleList>()));
    let tail = list;
    for (let i = 0, number = -1; i < count; i++, tail = tail.rest) {
      number += 1 + reader.below(listed.length - number - 1);
      if (reader.failed) break;
      tail.first = number;
      listed.set(number, true);
    }
    tail.first = NO_RULE;
    return list;
  }

  @inline
  get rest(): RuleList {
    return changetype<RuleList>(changetype<usize>(this) + offsetof<RuleList>());
  }
}
