// A guard is a part of a condition that the index can test by lookup, and without which the
// condition is certainly not true.

import { Source } from "../../assembly/format/attributes.js";
import { Match, MIN_SUBSTRING_BYTES } from "../../assembly/format/bundle.js";
import { Kind, Op } from "../../assembly/format/program.js";
import { toUtf8 } from "../bytes/encodings.js";
import { toJson } from "../cel/json.js";
import { type Node, unaliased } from "../cel/node.js";
import { shapeOf } from "../cel/regex/shape.js";
import { isKind } from "../cel/types.js";
import { stringValue, type Value } from "../cel/value.js";
import { isBodyAttribute, sourceOf } from "../model/attributes.js";

/** A test that is false for any string that does not match the key. */
export interface Test {
  readonly subject: Node;
  readonly match: Match;
  readonly key: Value;
  /** A subject that is absent makes the condition false, rather than an error. */
  readonly falseIfAbsent: boolean;
}

/** The condition is false if all of these tests are. */
export type Guard = readonly Test[];

/** Variables can make an expression exponentially larger than its text. */
const MAX_VISITS = 50_000;
/** A longer list has a hash table of its own, which the index need not repeat. */
const MAX_KEYS = 1000;

const LOOKUPS: readonly (Op | undefined)[] = [Op.Index, Op.OptionalIndex, Op.OptionalOrValue];

export function subjectKey(written: Node): string {
  const { op, immediate, value, args } = unaliased(written);
  return value ? `${value.kind} ${toJson(value)}` : `${op} ${immediate} (${args.map(subjectKey)})`;
}

/** A part of `auth`, or what constant keys find in it. */
function isOfCaller(written: Node | undefined): boolean {
  const node = written && unaliased(written);
  const [first, second] = node?.args ?? [];
  return (
    sourceOf(node) === Source.Auth ||
    (LOOKUPS.includes(node?.op) && second?.value !== undefined && isOfCaller(first))
  );
}

/** Whether the index may evaluate it ahead of the rules. */
function isSubject(node: Node, match: Match): boolean {
  if (isOfCaller(node)) return true;
  const attribute = node.op === Op.FoldCase ? unaliased(node.args[0] as Node) : node;
  // The index takes what is unknown for absent.
  if (isBodyAttribute(attribute)) return false;
  return match !== Match.Member && attribute.op === Op.Attribute && isKind(node.type, Kind.String);
}

function guardOn(written: Node | undefined, match: Match, keys: readonly Value[]): Guard[] {
  const subject = written && unaliased(written);
  if (!subject || !isSubject(subject, match)) return [];
  if (
    keys.length === 0 ||
    keys.length > MAX_KEYS ||
    keys.some(({ kind }) => kind !== (match === Match.Cidr ? Kind.Cidr : Kind.String))
  )
    return [];
  return [keys.map((key) => ({ subject, match, key, falseIfAbsent: false }))];
}

function substringGuard(subject: Node | undefined, text: string): Guard[] {
  if (toUtf8(text).length < MIN_SUBSTRING_BYTES) return [];
  return guardOn(subject, Match.Substring, [stringValue(text)]);
}

function guardsOfTest({ op, args: [left, right] }: Node): Guard[] {
  const value = right?.value;
  if (op === Op.Equals && left?.value) return guardOn(right, Match.Exact, [left.value]);
  if (op === Op.ContainsIp && left?.value)
    return guardOn(right?.op === Op.ToIp ? right.args[0] : right, Match.Cidr, [left.value]);
  if (op === Op.In && left?.value) return guardOn(right, Match.Member, [left.value]);
  if (!value) return [];
  if (op === Op.MatchesRoute) return guardOn(left, Match.Route, [value]);
  if (op === Op.Equals) return guardOn(left, Match.Exact, [value]);
  if (op === Op.StartsWith) return guardOn(left, Match.Prefix, [value]);
  if (op === Op.EndsWith) return guardOn(left, Match.Suffix, [value]);
  if (op === Op.In && value.kind === Kind.List) return guardOn(left, Match.Exact, value.elements);
  if (op === Op.In && value.kind === Kind.Map)
    return guardOn(
      left,
      Match.Exact,
      value.entries.map(([key]) => key),
    );
  if (op === Op.Contains && value.kind === Kind.String) return substringGuard(left, value.value);
  if (op !== Op.Matches || value.kind !== Kind.Regex) return [];
  const { prefix, requiredLiterals } = shapeOf(value.source);
  return [
    ...(prefix ? guardOn(left, Match.Prefix, [stringValue(prefix)]) : []),
    ...requiredLiterals().flatMap((text) => substringGuard(left, text)),
  ];
}

/** A search for substrings is made only where many rules need it. */
function cheapest(guards: readonly Guard[]): Guard | undefined {
  return guards.find((guard) => guard.every(({ match }) => match !== Match.Substring)) ?? guards[0];
}

/** Every guard of a condition; any one of them will do. */
export function guardsOf(condition: Node): Guard[] {
  let visits = 0;
  const find = (written: Node): Guard[] => {
    const node = unaliased(written);
    if (++visits > MAX_VISITS) return [];
    if (node.op === Op.Or) {
      const branches = node.args.map((arg) => cheapest(find(arg)));
      return branches.every((guard) => guard !== undefined) ? [branches.flat()] : [];
    }
    if (node.op !== Op.And) return guardsOfTest(node);
    const present = new Set(
      node.args
        .map(unaliased)
        .flatMap(({ op, args }) => (op === Op.Present ? args.map(subjectKey) : [])),
    );
    // Only a header has no failure other than being absent.
    const checked = ({ subject, match }: Test): boolean =>
      match !== Match.Cidr &&
      sourceOf(subject) === Source.Header &&
      present.has(subjectKey(subject));
    return node.args
      .flatMap(find)
      .map((guard) =>
        guard.map((test) => (checked(test) ? { ...test, falseIfAbsent: true } : test)),
      );
  };
  return find(condition);
}
