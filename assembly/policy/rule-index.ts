import { Program } from "../cel/program";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { Vector } from "../memory/vector";
import { Reader } from "../wire/reader";
import { IndexTable } from "./index-table";
import { NO_RULE, RuleList } from "./rule-list";

/** Yields, in their order, the rules that a request can match, by merging ascending lists. */
@unmanaged
export class RuleIndex {
  /** The rules that no table lists. */
  private unindexed: RuleList;
  /** In the order of their first rules. */
  private tables: Vector<IndexTable>;
  // The state of the current walk. `lists` is sized at load, so that it never moves.
  private lists: Vector<RuleList>;
  private probed: i32;

  static read(reader: Reader, program: Program, ruleCount: i32): RuleIndex {
    const index = create<RuleIndex>();
    const listed = Vector.create<bool>(ruleCount);
    for (let i = 0; i < ruleCount; i++) listed.push(false);
    index.tables = Vector.create<IndexTable>();
    let width = 1;
    for (let left = reader.count(), firstRule = 0; left > 0 && !reader.failed; left--) {
      const table = IndexTable.read(reader, program, listed);
      if (table.firstRule < firstRule) reader.fail();
      firstRule = table.firstRule;
      width += table.width;
      index.tables.push(table);
    }
    const unindexed = Vector.create<i32>();
    for (let i = 0; i < ruleCount; i++) if (!listed.at(i)) unindexed.push(i);
    unindexed.push(NO_RULE);
    index.unindexed = changetype<RuleList>(unindexed.start);
    index.lists = Vector.create<RuleList>(width);
    return index;
  }

  @inline
  restart(): void {
    this.lists.length = 0;
    this.lists.push(this.unindexed);
    this.probed = 0;
  }

  /** Starts a walk that leaves out the rules before this one. Each table of those is probed at once. */
  restartAt(first: i32): void {
    const lists = this.lists;
    this.restart();
    while (this.probed < this.tables.length && this.tables.at(this.probed).firstRule <= first)
      this.tables.at(this.probed++).probe(lists);
    for (let i = 0; i < lists.length; i++)
      while (lists.at(i).first < first && spend(1)) lists.set(i, lists.at(i).rest);
  }

  /** The next rule to try, or NO_RULE. A table is probed only once the walk reaches its first rule. */
  next(): i32 {
    const lists = this.lists;
    let least = NO_RULE;
    for (let seen = 0; ; ) {
      for (; seen < lists.length; seen++) least = min(least, lists.at(seen).first);
      if (this.probed === this.tables.length) break;
      const table = this.tables.at(this.probed);
      if (table.firstRule > least) break;
      table.probe(lists);
      this.probed++;
    }
    if (least === NO_RULE || !spend(lists.length)) return NO_RULE;
    for (let i = 0; i < lists.length; i++)
      if (lists.at(i).first === least) lists.set(i, lists.at(i).rest);
    return least;
  }
}
