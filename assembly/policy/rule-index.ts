import { Program } from "../cel/program";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { Vector } from "../memory/vector";
import { Reader } from "../wire/reader";
import { Dimension, NO_RULE, RuleList } from "./index-table";

/** Yields, in their order, the rules that a request can match, by merging ascending lists. */
@unmanaged
export class RuleIndex {
  /** The rules that no dimension lists. */
  private unindexed: RuleList;
  /** In the order of their first rules. */
  private dimensions: Vector<Dimension>;
  // The state of the current walk. `lists` is sized at load, so that it never moves.
  private lists: Vector<RuleList>;
  private probed: i32;

  static read(reader: Reader, program: Program, ruleCount: i32): RuleIndex {
    const index = create<RuleIndex>();
    const listed = Vector.create<bool>(ruleCount);
    for (let i = 0; i < ruleCount; i++) listed.push(false);
    index.dimensions = Vector.create<Dimension>();
    let width = 1;
    for (let left = reader.count(), firstRule = 0; left > 0 && !reader.failed; left--) {
      const dimension = Dimension.read(reader, program, listed);
      if (dimension.firstRule < firstRule) reader.fail();
      firstRule = dimension.firstRule;
      width += dimension.width;
      index.dimensions.push(dimension);
    }
    const unindexed = Vector.create<i32>();
    for (let i = 0; i < ruleCount; i++) if (!listed.at(i)) unindexed.push(i);
    unindexed.push(NO_RULE);
    index.unindexed = changetype<RuleList>(unindexed.start);
    index.lists = Vector.create<RuleList>(width);
    return index;
  }

  restart(): void {
    this.lists.length = 0;
    this.lists.push(this.unindexed);
    this.probed = 0;
  }

  /** The next rule to try, or NO_RULE. A dimension is probed only once the walk reaches its first rule. */
  next(): i32 {
    const lists = this.lists;
    let least = NO_RULE;
    for (let seen = 0; ; ) {
      for (; seen < lists.length; seen++) least = min(least, lists.at(seen).first);
      if (this.probed === this.dimensions.length) break;
      const dimension = this.dimensions.at(this.probed);
      if (dimension.firstRule > least) break;
      dimension.probe(lists);
      this.probed++;
    }
    if (least === NO_RULE || !spend(lists.length)) return NO_RULE;
    for (let i = 0; i < lists.length; i++)
      if (lists.at(i).first === least) lists.set(i, lists.at(i).rest);
    return least;
  }
}
