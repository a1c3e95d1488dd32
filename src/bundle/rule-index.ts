// Lists each rule under the one guard that the fewest other rules share.

import { Source, type View } from "../../assembly/format/attributes.js";
import { Match } from "../../assembly/format/bundle.js";
import { Kind } from "../../assembly/format/program.js";
import { toUtf8 } from "../bytes/encodings.js";
import type { Node } from "../cel/node.js";
import type { Value } from "../cel/value.js";
import { isSupplied, sourceOf } from "../model/attributes.js";
import { isSameList } from "../model/authentication.js";
import type { Filter } from "../model/filters/filter.js";
import type { Rule } from "../model/policy.js";
import { type Guard, guardsOf, subjectKey, type Test } from "./guards.js";
import type { SectionWriter } from "./section-writer.js";

/** With fewer tests than this on a subject, running the rules is cheaper than a lookup. */
const MIN_TESTS = 3;
/** A search for substrings reads the whole subject, so it takes more tests to pay. */
const MIN_SUBSTRING_TESTS = 8;
const SEARCH_IN_RULES = 2;
/** A host call costs about as much as trying this many rules. */
const HOST_CALL_IN_RULES = 40;

interface Bucket {
  readonly key: Value;
  readonly rules: Set<number>;
}

export interface IndexTable {
  readonly subject: Node;
  readonly view: View;
  readonly match: Match;
  readonly onError: Set<number>;
  /** By the keys' length, then by key. */
  readonly groups: Map<number, Map<string, Bucket>>;
}

function dimensionName({ subject, match }: Test, view: View): string {
  return `${match} ${view} ${subjectKey(subject)}`;
}

/** Two CIDRs with the same network get the same name. */
function keyName({ key }: Test): string {
  if (key.kind !== Kind.Cidr) return key.kind === Kind.String ? key.value : "";
  const bits = Array.from(key.value, (byte) => byte.toString(2).padStart(8, "0")).join("");
  return `${bits.length} ${bits.slice(0, key.prefixLength)}`;
}

function keyLength(test: Test): number {
  if (test.key.kind === Kind.Cidr) return test.key.prefixLength;
  const isPart = [Match.Prefix, Match.Suffix, Match.Substring].includes(test.match);
  return isPart ? toUtf8(keyName(test)).length : 0;
}

function tally(names: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return counts;
}

interface Entry {
  readonly test: Test;
  readonly table: string;
  readonly bucket: string;
}

function entriesOf(guard: Guard, view: View): Entry[] {
  return guard.map((test) => {
    const table = dimensionName(test, view);
    return { test, table, bucket: `${table}\n${keyName(test)}` };
  });
}

function lookupCost({ subject, match }: Test): number {
  const reading = isSupplied(subject) && sourceOf(subject) !== Source.Auth ? HOST_CALL_IN_RULES : 0;
  return reading + (match === Match.Substring ? SEARCH_IN_RULES : 0);
}

function chooseGuards(rules: readonly Rule[], known: readonly Filter[]): Entry[][] {
  const found = rules.map(({ condition, need, view }) =>
    guardsOf(need && !isSameList(need.filters, known) ? need.gate : condition).map((guard) =>
      entriesOf(guard, view),
    ),
  );
  const tests = tally(found.flat(2).map(({ table }) => table));
  const pays = ({ test, table }: Entry): boolean =>
    test.match !== Match.Substring || (tests.get(table) ?? 0) >= MIN_SUBSTRING_TESTS;
  const candidates = found.map((guards) => guards.filter((entries) => entries.every(pays)));
  const sharing = tally(candidates.flat(2).map(({ bucket }) => bucket));
  const costOf = (entries: readonly Entry[]): number =>
    entries.reduce(
      (worst, { test, bucket }) => Math.max(worst, (sharing.get(bucket) ?? 0) + lookupCost(test)),
      0,
    );
  const chosen = candidates.map(
    (guards) => guards.toSorted((a, b) => costOf(a) - costOf(b))[0] ?? [],
  );
  const sizes = tally(chosen.flat().map(({ table }) => table));
  return chosen.map((entries) =>
    entries.some(({ table }) => (sizes.get(table) ?? 0) >= MIN_TESTS) ? entries : [],
  );
}

/**
 * Builds the index's tables, in the order of their first rules. `known` is the list of `authenticate` whose
 * identity is at hand. A rule that needs another may be skipped only by what it tests without one.
 */
export function buildIndex(rules: readonly Rule[], known: readonly Filter[] = []): IndexTable[] {
  const tables = new Map<string, IndexTable>();
  chooseGuards(rules, known).forEach((entries, number) => {
    const { view, denyOnError } = rules[number] as Rule;
    for (const { test, table: name, bucket: bucketName } of entries) {
      const table: IndexTable = tables.get(name) ?? {
        subject: test.subject,
        view,
        match: test.match,
        onError: new Set(),
        groups: new Map(),
      };
      const group = table.groups.get(keyLength(test)) ?? new Map<string, Bucket>();
      const bucket = group.get(bucketName) ?? { key: test.key, rules: new Set() };
      bucket.rules.add(number);
      if (denyOnError && !test.falseIfAbsent) table.onError.add(number);
      table.groups.set(keyLength(test), group.set(bucketName, bucket));
      tables.set(name, table);
    }
  });
  return [...tables.values()];
}

function writeRuleList(out: SectionWriter, rules: ReadonlySet<number>): void {
  const numbers = [...rules];
  out.each(numbers, (number, i) => out.varint(number - (numbers[i - 1] ?? -1) - 1));
}

export function writeIndex(out: SectionWriter, tables: readonly IndexTable[]): void {
  out.each(tables, ({ subject, view, match, onError, groups }) => {
    out.expression(subject, view).varint(match);
    writeRuleList(out, onError);
    const sorted = [...groups].sort(([a], [b]) => a - b);
    out.each(sorted, ([length, buckets], i) => {
      out.varint(length - (sorted[i - 1]?.[0] ?? 0));
      out.each([...buckets.values()], ({ key, rules }) => writeRuleList(out.constant(key), rules));
    });
  });
}
