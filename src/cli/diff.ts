import { indented } from "../analysis/explain/text.js";
import { type Change, compare, type Difference } from "../analysis/proof/diff.js";
import type { Treatment } from "../analysis/proof/treatment.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { counted, ExitCode, printJson } from "./output.js";
import {
  assumptionLines,
  exampleLines,
  printLines,
  type SolverOptions,
  solving,
} from "./solving.js";

const TITLES: Readonly<Record<Change["kind"], string>> = {
  allowed: "Now allowed",
  denied: "Now denied",
  guarded: "Now guarded differently",
  changed: "Decided alike, with other headers or another reply",
};

function describe(
  { action, rule, isAmbiguous, status, filters = [], headers, getsIn, ...more }: Treatment,
  other: Treatment,
): string {
  const checked = `checked by ${filters.join(", ")}`;
  const what = {
    allow: "allowed",
    deny: `denied with ${status}`,
    filters: getsIn === undefined ? checked : `${checked} and ${getsIn ? "let in" : "refused"}`,
  }[action];
  if (isAmbiguous) return `${what}, since its readings lead to different rules with filters`;
  const beyond = (own: Treatment["headers"] = {}, others: Treatment["headers"] = {}): string[] =>
    Object.entries(action === other.action ? own : {}).flatMap(([name, value]) =>
      others[name] === value ? [] : `with ${name}: ${value}`,
    );
  const where =
    rule === undefined
      ? "on arrival"
      : rule === "default"
        ? "by default"
        : `${getsIn ? "by" : "in"} rule ${rule}`;
  return [
    `${what} ${where}`,
    ...(more.authenticate ? [`after authentication by ${more.authenticate.join(", ")}`] : []),
    ...beyond(headers, other.headers),
    ...beyond(more.responseHeaders, other.responseHeaders).map((text) => `${text} on the response`),
  ].join(", ");
}

function changeLines({ kind, example, before, after }: Change): string[] {
  const [was, is] = [describe(before, after), describe(after, before)];
  const remark =
    was !== is
      ? ""
      : kind === "guarded"
        ? ", with other settings, conditions or headers"
        : ", with another body";
  return [...exampleLines(example), `  was ${was}`, `  now ${is}${remark}`];
}

function linesOf(difference: Difference): string[] {
  if (difference.result === "alike")
    return ["proved: the policies decide alike", ...assumptionLines(difference.assumptions)];
  if (difference.result === "unknown") return [`unknown: ${difference.cause}`];
  const { changes, incomplete } = difference;
  const sections = Object.entries(TITLES).flatMap(([kind, title]) => {
    const own = changes.filter((change) => change.kind === kind);
    return own.length ? [title, ...indented(own.flatMap(changeLines)), ""] : [];
  });
  return [
    ...sections,
    `${counted(changes.length, "difference")}${incomplete ? `, and there may be more: ${incomplete}` : ""}`,
  ];
}

export async function diff(
  before: string,
  after: string,
  options: InputOptions & SolverOptions,
): Promise<ExitCode> {
  // An entry that the change adds or removes is declared on one side only.
  const old = loadInputs([before], { ...options, isDeclaredElsewhere: () => true });
  const isDeclaredElsewhere = (name: string): boolean => old?.data.has(name) ?? true;
  const current =
    (old || !options.json) && loadInputs([after], { ...options, isDeclaredElsewhere });
  if (!old || !current) return ExitCode.Finding;
  const difference = await solving(options, (limits) => compare(old, current, limits));
  if (options.json) printJson(difference);
  else printLines(linesOf(difference));
  return difference.result === "alike" ? ExitCode.Success : ExitCode.Finding;
}
