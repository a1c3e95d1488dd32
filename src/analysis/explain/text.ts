// An explanation, for a terminal.

import type { Decision } from "../../simulator/evaluator.js";
import { printable } from "../../source/render.js";
import type { Explanation } from "./explain.js";
import { type Part, shortened } from "./parts.js";
import type { TokenReport } from "./tokens.js";

const MAX_CLAIMS_TEXT = 400;
const MAX_TOKEN_TEXT = 4000;

const CAUSES: Readonly<Record<string, string>> = {
  ambiguous_request: "its readings lead to different rules with filters",
  rule_error: "an expression failed",
  header_error: "a header's value failed, or held a control character",
  budget_exhausted: "it ran out of steps or memory",
  dot_segment: "its path has a dot segment",
  malformed_path: "its path is malformed",
  repeated_credential: "it repeats a credential",
  stale_route:
    "an edit of its headers may change the route that a rule has judged; see `unroutedHeaders`",
  malformed_body: "a rule needs its body, which servers could read in different ways",
  unsupported_body: "a rule needs its body, which has another type or encoding",
  body_too_large: "its body is too large to be read",
  filter_denied: "a filter denied it",
  filter_error: "a filter failed",
  no_filter_allowed: "no filter allowed it",
  unauthenticated: "it has no credential, so it gets the challenge",
  requirement_unmet: "`require` is false",
};

export function indented(lines: readonly string[], width = 2): string[] {
  return lines.map((line) => line && " ".repeat(width) + line);
}

/** Such as "denied with 403 by rule admin". */
export function summaryOf({ allowed, status, rule, reason }: Decision): string {
  const by = rule === undefined ? "" : rule === "default" ? " by default" : ` by rule ${rule}`;
  return `${allowed ? "allowed" : `denied with ${status}`}${by}${CAUSES[reason] ? `: ${CAUSES[reason]}` : ""}`;
}

function partLines(subject: string, { text, error, values }: Part): string[] {
  const saw = Object.entries(values).map(([name, value]) => `${name} is ${value}`);
  return [
    `${subject}${error ? `failed (${error})` : "false"}${text ? `: ${text}` : ""}`,
    ...indented(saw, 4),
  ];
}

function table(rows: readonly (readonly string[])[]): string[] {
  const width = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(width(column)))
      .join("  ")
      .trimEnd(),
  );
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length ? ["", title, ...indented(lines)] : [];
}

function matchLines({ match }: Explanation): string[] {
  const params = Object.entries(match?.params ?? {});
  const values = params.map(
    ([name, value]) => `params.${name} is ${shortened(JSON.stringify(value))}`,
  );
  return match ? [`matches ${match.pattern}`, ...indented(values)] : [];
}

function identityLines({ identity }: Explanation): string[] {
  if (!identity) return [];
  if (identity.filter === undefined) return ["nobody: the request has no credential"];
  return Object.entries(identity).flatMap(([name, value]) =>
    value === undefined
      ? []
      : `auth.${name} is ${shortened(JSON.stringify(value), MAX_CLAIMS_TEXT)}`,
  );
}

function tokenLines({ header, claims, fails }: TokenReport): string[] {
  const rows = Object.entries({ header, claims, fails }).flatMap(([name, text]) =>
    text ? [[name, shortened(text, MAX_TOKEN_TEXT)]] : [],
  );
  return table(fails ? rows : [...rows, ["passes", "every check"]]);
}

function headerLines(headers: Readonly<Record<string, string>> = {}): string[] {
  return Object.entries(headers).map(([name, value]) => `${name}: ${shortened(value)}`);
}

export function explanationLines(explanation: Explanation): string[] {
  const {
    place,
    condition,
    removed,
    set,
    readings,
    earlier,
    earlierCount,
    shadows,
    filters,
    refusal,
  } = explanation;
  const rows = readings.map(({ name, path, outcome, rule, decides }) => [
    name,
    shortened(path),
    `${outcome} by ${rule}`,
    decides ? "(decides)" : "",
  ]);
  const omitted = earlierCount - earlier.length;
  return [
    summaryOf(explanation),
    ...indented(place ? [condition ? `${place}: ${condition}` : place] : []),
    ...indented(matchLines(explanation)),
    ...(explanation.tokens ?? []).flatMap((token) =>
      section(`The token, for ${token.filter}`, tokenLines(token)),
    ),
    ...section("Identity", identityLines(explanation)),
    ...section("Data", explanation.data ?? []),
    ...section("Removed on arrival", removed),
    ...section("Readings, of which the strictest decides", rows.length > 1 ? table(rows) : []),
    ...section(
      omitted
        ? `The nearest of ${earlierCount} earlier rules (--all shows the other ${omitted})`
        : "Earlier rules",
      earlier.flatMap((part) => partLines(`${part.rule} ${part.error ? "" : "is "}`, part)),
    ),
    ...section("Shadow rules that match", shadows),
    ...section("Filters", table(filters.map(({ name, outcome }) => [name, outcome]))),
    ...section(`In ${refusal?.of}`, refusal ? partLines("", refusal) : []),
    ...section("Set for the upstream", headerLines(set)),
    ...section("Set on the response", headerLines(explanation.responseHeaders)),
    ...section("The client gets", [
      ...headerLines(explanation.allowed ? {} : explanation.headers),
      ...(explanation.body ? [shortened(explanation.body)] : []),
    ]),
  ].map(printable);
}
