import { collectionOf } from "../cel/collection";
import { Instruction } from "../cel/instruction";
import { toIp } from "../cel/network";
import { Program } from "../cel/program";
import { Value } from "../cel/value";
import { evaluate } from "../cel/vm";
import { MATCHES, Match, MIN_SUBSTRING_BYTES } from "../format/bundle";
import { Kind } from "../format/program";
import { create } from "../memory/arena";
import { spend, spendOnBytes } from "../memory/budget";
import { ByteMap } from "../memory/byte-map";
import { NOT_FOUND } from "../memory/search";
import { after, between, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { masked } from "../wire/ip";
import { Reader } from "../wire/reader";
import { RouteTrie } from "./route-trie";
import { RuleList } from "./rule-list";
import { SubstringPrefilter } from "./substring-prefilter";

const SCANNED_BYTES_PER_STEP = 4;

/** A substring or a member can occur twice, and `lists` has room for each key once. */
function isAmong(rules: RuleList, lists: Vector<RuleList>): bool {
  spendOnBytes(lists.length * sizeof<RuleList>());
  for (let i = 0; i < lists.length; i++) if (lists.at(i) === rules) return true;
  return false;
}

/** The keys of one length: bytes of a prefix, suffix or substring, or bits of a CIDR. */
@unmanaged
class KeyGroup {
  length: i32;
  rules: ByteMap<RuleList | null>;
}

/** The rules that need one attribute to match one of their keys. */
@unmanaged
export class IndexTable {
  /** No rule before this one is listed here, so no earlier one needs the subject. */
  firstRule: i32;
  private subject: Instruction;
  private match: Match;
  /** The rules that a subject which fails to evaluate does not rule out. */
  private onError: RuleList;
  /** Shortest first. */
  private groups: Vector<KeyGroup>;
  /** Only for substrings. */
  private starts: SubstringPrefilter | null;
  /** Only for routes. */
  private routes: RouteTrie | null;
  /** The most lists that one probe can add. */
  width: i32;

  static read(reader: Reader, program: Program, listed: Vector<bool>): IndexTable {
    const table = create<IndexTable>();
    table.subject = program.expression(reader);
    table.match = reader.below(MATCHES);
    table.width = 1;
    if (table.match === Match.Substring) table.starts = SubstringPrefilter.create();
    if (table.match === Match.Route) table.routes = create<RouteTrie>();
    table.onError = RuleList.read(reader, listed);
    table.firstRule = table.onError.first;
    table.groups = Vector.create<KeyGroup>();
    for (let left = reader.count(), length = 0; left > 0 && !reader.failed; left--) {
      length += reader.below(i32.MAX_VALUE - length);
      table.groups.push(table.readGroup(reader, program, listed, length));
    }
    return table;
  }

  private readGroup(reader: Reader, program: Program, listed: Vector<bool>, length: i32): KeyGroup {
    const group = create<KeyGroup>();
    const count = reader.count();
    const starts = this.starts;
    const routes = this.routes;
    this.width += this.match >= Match.Substring ? count : 1;
    group.length = length;
    group.rules = ByteMap.create<RuleList | null>(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const key =
        this.match === Match.Cidr
          ? masked(program.constant(reader, Kind.Cidr).bytes, length)
          : program.text(reader);
      const rules = RuleList.read(reader, listed);
      if (group.rules.get(key)) reader.fail();
      if (starts && sizeOf(key) < MIN_SUBSTRING_BYTES) reader.fail();
      else if (starts) starts.add(key);
      if (routes && !routes.add(key, rules)) reader.fail();
      group.rules.add(key, rules);
      this.firstRule = min(this.firstRule, rules.first);
    }
    return group;
  }

  /** Adds the lists of the rules that this request can still match. */
  probe(lists: Vector<RuleList>): void {
    const text = evaluate(this.subject);
    if (this.match === Match.Member) {
      this.probeMembers(text, lists);
      return;
    }
    const subject = this.match === Match.Cidr && text.isString ? toIp(text) : text;
    if (!text.isString || subject.isError) {
      lists.push(this.onError);
      return;
    }
    const starts = this.starts;
    const routes = this.routes;
    if (starts) this.probeSubstrings(starts, subject.bytes, lists);
    else if (routes) routes.lookUp(subject.bytes, lists);
    else this.lookUp(subject.bytes, lists);
  }

  private probeMembers(subject: Value, lists: Vector<RuleList>): void {
    if (subject.kind !== Kind.List && subject.kind !== Kind.Map) {
      lists.push(this.onError);
      return;
    }
    const members = collectionOf(subject);
    for (let i = 0; i < members.size && spend(1); i++)
      if (members.at(i).isString) this.lookUp(members.at(i).bytes, lists);
  }

  private probeSubstrings(starts: SubstringPrefilter, bytes: Slice, lists: Vector<RuleList>): void {
    spend(sizeOf(bytes) / SCANNED_BYTES_PER_STEP);
    for (
      let at = starts.next(bytes, 0);
      at !== NOT_FOUND && spend(1);
      at = starts.next(bytes, at + 1)
    )
      this.lookUp(after(bytes, at), lists);
  }

  private lookUp(subject: Slice, lists: Vector<RuleList>): void {
    const longest = this.match === Match.Cidr ? sizeOf(subject) * 8 : sizeOf(subject);
    for (let i = 0; i < this.groups.length && spend(1); i++) {
      const group = this.groups.at(i);
      if (group.length > longest) break;
      const key = this.keyOf(subject, group.length);
      spendOnBytes(sizeOf(key));
      const rules = group.rules.get(key);
      if (rules && !(this.match >= Match.Substring && isAmong(rules, lists))) lists.push(rules);
    }
  }

  @inline
  private keyOf(subject: Slice, length: i32): Slice {
    if (this.match === Match.Prefix || this.match === Match.Substring)
      return between(subject, 0, length);
    if (this.match === Match.Suffix) return after(subject, sizeOf(subject) - length);
    return this.match === Match.Cidr ? masked(subject, length) : subject;
  }
}
