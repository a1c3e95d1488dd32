// What the operator learns of a decision: a count, and filter state for Envoy's access log.
import { AuthField } from "../format/attributes";
import { MAX_LOGGED_BYTES } from "../format/limits";
import { Outcome, reasonOf } from "../format/outcome";
import { setFilterState } from "../host/stream";
import { liftBudget } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { byteAt, literal, Slice, sizeOf } from "../memory/slice";
import { Auth } from "../request/auth";
import { Char } from "../wire/ascii";
import { writeEscape } from "../wire/percent";
import { Policy } from "./policy";
import { Rule } from "./rule";

const RULE = literal("celgate.rule");
const REASON = literal("celgate.reason");
const FILTER = literal("celgate.filter");
const SUBJECT = literal("celgate.subject");
const POLICY = literal("celgate.policy");
const SHADOW = literal("celgate.shadow");

/** Escaped as in a URL, so that it can break no line, field or quotation of a log. */
function logText(name: Slice, text: Slice): void {
  const out = Buffer.create();
  for (let i = 0; i < min(sizeOf(text), MAX_LOGGED_BYTES); i++) {
    const byte = byteAt(text, i);
    const breaks =
      byte <= Char.Space || byte >= Char.Delete || byte === Char.Quote || byte === Char.Backslash;
    if (breaks || byte === Char.Percent) writeEscape(out, byte);
    else out.byte(byte);
  }
  if (out.size > 0) setFilterState(name, out.bytes);
}

export function logShadow(policy: Policy, details: Slice): void {
  if (policy.digest) logText(SHADOW, details);
}

function logDecision(
  policy: Policy,
  auth: Auth | null,
  outcome: Outcome,
  rule: Rule | null,
  filter: Slice,
): void {
  liftBudget();
  setFilterState(POLICY, policy.digest);
  setFilterState(REASON, Buffer.create().text(reasonOf(outcome)).bytes);
  if (rule) logText(RULE, rule.label);
  logText(FILTER, filter);
  const subject = auth ? auth.get(AuthField.Subject) : null;
  if (subject && subject.isString) logText(SUBJECT, subject.bytes);
}

/** Counts a request's final outcome, and logs it if that is wanted. */
export function report(
  policy: Policy,
  auth: Auth | null,
  outcome: Outcome,
  rule: Rule | null,
  filter: Slice,
): void {
  (rule ? rule.counters : policy.ruleless).count(outcome);
  if (policy.digest) logDecision(policy, auth, outcome, rule, filter);
}
