import { Instruction } from "../cel/instruction";
import { toIp } from "../cel/network";
import { Program } from "../cel/program";
import { evaluate } from "../cel/vm";
import { Match } from "../format/bundle";
import { Kind } from "../format/program";
import { allocate, create } from "../memory/arena";
import { spend, spendOnBytes } from "../memory/budget";
import { ByteMap } from "../memory/byte-map";
import { after, between, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { masked } from "../wire/ip";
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

/** The keys of one length: bytes of a prefix or suffix, or bits of a CIDR. */
@unmanaged
class KeyGroup {
  length: i32;
  rules: ByteMap<RuleList | null>;
}

/** The rules that need one attribute to match one of their keys. */
@unmanaged
export class Dimension {
  /** No rule before this one is listed here, so no earlier one needs the subject. */
  firstRule: i32;
  private subject: Instruction;
  private match: Match;
  /** The rules that a subject which fails to evaluate does not rule out. */
  private onError: RuleList;
  /** Shortest first. */
  private groups: Vector<KeyGroup>;

  static read(reader: Reader, program: Program, listed: Vector<bool>): Dimension {
    const dimension = create<Dimension>();
    dimension.subject = program.expression(reader);
    dimension.match = reader.below(Match.Cidr + 1);
    dimension.onError = RuleList.read(reader, listed);
    dimension.firstRule = dimension.onError.first;
    dimension.groups = Vector.create<KeyGroup>();
    for (let left = reader.count(), length = 0; left > 0 && !reader.failed; left--) {
      length += reader.below(i32.MAX_VALUE - length);
      dimension.groups.push(dimension.readGroup(reader, program, listed, length));
    }
    return dimension;
  }

  private readGroup(reader: Reader, program: Program, listed: Vector<bool>, length: i32): KeyGroup {
    const group = create<KeyGroup>();
    const count = reader.count();
    group.length = length;
    group.rules = ByteMap.create<RuleList | null>(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const key =
        this.match === Match.Cidr
          ? masked(program.constant(reader, Kind.Cidr).bytes, length)
          : program.text(reader);
      const rules = RuleList.read(reader, listed);
      if (group.rules.get(key)) reader.fail();
      group.rules.add(key, rules);
      this.firstRule = min(this.firstRule, rules.first);
    }
    return group;
  }

  /** The most lists that one probe can add. */
  get width(): i32 {
    return max(this.groups.length, 1);
  }

  /** Adds the lists of the rules that this request can still match. */
  probe(lists: Vector<RuleList>): void {
    const text = evaluate(this.subject);
    const subject = this.match === Match.Cidr && text.isString ? toIp(text) : text;
    if (!text.isString || subject.isError) {
      lists.push(this.onError);
      return;
    }
    const longest = this.match === Match.Cidr ? subject.byteCount * 8 : subject.byteCount;
    for (let i = 0; i < this.groups.length && spend(1); i++) {
      const group = this.groups.at(i);
      if (group.length > longest) break;
      const key = this.keyOf(subject.bytes, group.length);
      spendOnBytes(sizeOf(key));
      const rules = group.rules.get(key);
      if (rules) lists.push(rules);
    }
  }

  @inline
  private keyOf(subject: Slice, length: i32): Slice {
    if (this.match === Match.Prefix) return between(subject, 0, length);
    if (this.match === Match.Suffix) return after(subject, sizeOf(subject) - length);
    return this.match === Match.Cidr ? masked(subject, length) : subject;
  }
}
