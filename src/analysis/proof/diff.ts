// Where two policies decide differently.
import { isDeepStrictEqual } from "node:util";
import { Action } from "../../../assembly/format/bundle.js";
import { Outcome } from "../../../assembly/format/outcome.js";
import { isRemoved } from "../../policy/identity.js";
import { filtersOf, type Policy, ruleName } from "../../policy/model.js";
import { Evaluator } from "../../simulator/evaluator.js";
import type { Request } from "../../simulator/request.js";
import type { Term } from "../solver/formulas.js";
import { Undecided } from "../solver/words.js";
import { ASSUMPTIONS } from "../symbolic/request.js";
import { assumeAdmitted, type Branch, headersSucceed, translatePolicy } from "../symbolic/rules.js";
import type { Example } from "./curl.js";
import { Effects } from "./effects.js";
import { type Limits, Search } from "./search.js";

/** Of each kind. */
const MAX_CHANGES = 10;
const KINDS = ["allowed", "denied", "guarded", "changed"] as const;

type Pair<T> = readonly [before: T, after: T];

export interface Treatment {
  readonly action: "allow" | "deny" | "filters";
  /** Left out if the request is refused before any rule. */
  readonly rule?: string;
  readonly status?: number;
  readonly filters?: readonly string[];
  /** For the upstream, or for the client of a denial. With filters, as they first see them. */
  readonly headers: Readonly<Record<string, string>>;
}

export interface Change {
  /** The request is now allowed, denied, or guarded by other filters; or it is decided alike, with other headers or another reply. */
  readonly kind: (typeof KINDS)[number];
  readonly example: Example;
  readonly before: Treatment;
  readonly after: Treatment;
}

export type Difference =
  | { readonly result: "alike"; readonly assumptions: readonly string[] }
  /** `incomplete` says why there may be more. */
  | {
      readonly result: "different";
      readonly changes: readonly Change[];
      readonly incomplete?: string;
    }
  | { readonly result: "unknown"; readonly cause: string };

function kindOf(before: Action, after: Action): Change["kind"] {
  if (after === Action.Filters) return "guarded";
  return before === after ? "changed" : after === Action.Allow ? "allowed" : "denied";
}

class Comparison {
  readonly changes: Change[] = [];
  incomplete?: string;
  private readonly effects = new Effects();
  private readonly evaluators: Pair<Evaluator>;

  constructor(private readonly policies: Pair<Policy>) {
    this.evaluators = [
      new Evaluator(policies[0], "celgate-tools.wasm"),
      new Evaluator(policies[1], "celgate-tools.wasm"),
    ];
  }

  private replay(
    evaluator: Evaluator,
    request: Request,
  ): { action: Action; number?: number; effect: string; treatment: Treatment } {
    const { policy } = evaluator;
    const { decision, trace, rule: number, sent } = evaluator.evaluate(request);
    const rule = policy.rules[number ?? -1];
    const action =
      trace.decision?.outcome === Outcome.Filters
        ? Action.Filters
        : decision.allowed
          ? Action.Allow
          : Action.Deny;
    const treatment: Treatment =
      action === Action.Filters
        ? {
            action: "filters",
            filters: filtersOf(rule ? [rule] : []).map(({ name }) => name),
            headers: Object.fromEntries(sent.headers.filter(([name]) => !isRemoved(policy, name))),
          }
        : {
            action: decision.allowed ? "allow" : "deny",
            status: decision.status,
            headers: decision.headers,
          };
    // What an allow does shows in the headers, and a refusal that no rule words in its status.
    const effect = action === Action.Allow ? "" : this.effects.of(policy, rule, action);
    return {
      action,
      number,
      effect,
      treatment: {
        ...treatment,
        rule: number === undefined ? undefined : ruleName(policy, number),
      },
    };
  }

  /** Undefined if both policies treat it alike. */
  private changeIn(
    search: Search,
    request: Request,
  ): { change: Change; numbers: Pair<number | undefined> } | undefined {
    const [before, after] = [
      this.replay(this.evaluators[0], request),
      this.replay(this.evaluators[1], request),
    ];
    const [a, b] = [before, after].map(({ action, effect, treatment }) => [
      action,
      effect,
      treatment.status,
      treatment.headers,
    ]);
    if (isDeepStrictEqual(a, b)) return undefined;
    const kind =
      before.effect === after.effect && before.action === after.action
        ? "changed"
        : kindOf(before.action, after.action);
    return {
      change: {
        kind,
        example: search.example(request),
        before: before.treatment,
        after: after.treatment,
      },
      numbers: [before.number, after.number],
    };
  }

  /** Adds an example for each pair of rules that the goal holds for; with `alter`, just one. */
  private async collect(
    search: Search,
    goal: Term,
    sides: Pair<readonly Branch[]>,
    alter?: (request: Request) => Request,
  ): Promise<void> {
    const { formulas } = search.translator;
    const takes = (branches: readonly Branch[], number: number | undefined): Term =>
      formulas.any(branches.filter((one) => one.number === number).map(({ taken }) => taken));
    try {
      for (let left = goal, count = 0; ; count++) {
        const found = await search.find(left, (request) =>
          this.changeIn(search, alter?.(request) ?? request),
        );
        if (!found) return;
        const { change, numbers } = found;
        if (count === MAX_CHANGES)
          throw new Undecided(`at most ${MAX_CHANGES} of a kind are shown`);
        const summary = ({ kind, before, after }: Change): string =>
          JSON.stringify([kind, before.rule, after.rule]);
        if (!this.changes.some((known) => summary(known) === summary(change)))
          this.changes.push(change);
        else if (count > 0) return;
        if (alter) return;
        left = formulas.and(
          left,
          formulas.not(formulas.and(takes(sides[0], numbers[0]), takes(sides[1], numbers[1]))),
        );
      }
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      this.incomplete ??= error.message;
    }
  }

  async search(search: Search, onProgress: Limits["onProgress"]): Promise<void> {
    const { translator } = search;
    const { formulas } = translator;
    const { policies } = this;
    const sides = policies.map(
      (policy) => translatePolicy(translator, policy).branches,
    ) as unknown as Pair<Branch[]>;
    const [effectsBefore, effectsAfter] = sides.map((branches, i) => {
      const groups = new Map<string, Term[]>();
      for (const { rule, action, taken } of branches) {
        const effect = this.effects.of(policies[i] as Policy, rule, action);
        groups
          .set(effect, groups.get(effect) ?? [])
          .get(effect)
          ?.push(taken);
      }
      return groups;
    }) as unknown as Pair<Map<string, Term[]>>;
    const differ = formulas.not(
      formulas.any(
        Array.from(effectsBefore, ([effect, taken]) =>
          formulas.and(formulas.any(taken), formulas.any(effectsAfter.get(effect) ?? [])),
        ),
      ),
    );
    const does = (side: 0 | 1, action: Action): Term =>
      formulas.any(
        sides[side].map((one) => {
          const works =
            one.rule && action === Action.Allow && translator.isUsual
              ? headersSucceed(translator, policies[side], one.rule)
              : formulas.true;
          return one.action === action ? formulas.and(one.taken, works) : formulas.false;
        }),
      );
    const actions = [Action.Allow, Action.Deny, Action.Filters];
    const moves = actions.flatMap((from) =>
      actions.map((to) => ({
        kind: kindOf(from, to),
        term: formulas.and(does(0, from), does(1, to)),
      })),
    );
    const letIn = formulas.not(formulas.and(does(0, Action.Deny), does(1, Action.Deny)));
    assumeAdmitted(translator, policies);
    for (const kind of KINDS) {
      onProgress?.(
        `looking for ${translator.isUsual ? "usual" : "any"} requests that are now ${kind}; ${this.changes.length} found`,
      );
      await this.collect(
        search,
        formulas.and(
          differ,
          formulas.any(moves.filter((move) => move.kind === kind).map(({ term }) => term)),
        ),
        sides,
      );
    }
    for (const alter of this.differencesOnArrival())
      await this.collect(search, letIn, sides, alter);
  }

  /** For each way in which they differ before any rule, what makes a request show it. */
  private differencesOnArrival(): ((request: Request) => Request)[] {
    const [before, after] = this.policies;
    const listed = this.policies.flatMap(({ identityHeaders, trustedHeaders }) => [
      ...identityHeaders,
      ...trustedHeaders,
    ]);
    // No header's name in a policy holds this, so it matches a glob only where that has a `*`.
    const names = [...new Set(listed.map((glob) => glob.replaceAll("*", "`")))].filter(
      (name) => isRemoved(before, name) !== isRemoved(after, name),
    );
    const forged = (request: Request): Request => ({
      ...request,
      headers: { ...Object.fromEntries(names.map((name) => [name, "forged"])), ...request.headers },
    });
    const repeated = (request: Request): Request => ({
      ...request,
      headers: { ...request.headers, authorization: ["a", "b"] },
    });
    return [
      ...(names.length ? [forged] : []),
      ...(before.guardsAmbiguity === after.guardsAmbiguity ? [] : [repeated]),
    ];
  }
}

export async function compare(
  before: Policy,
  after: Policy,
  { timeout, onProgress }: Limits,
): Promise<Difference> {
  const deadline = Date.now() + timeout;
  const comparison = new Comparison([before, after]);
  const { changes } = comparison;
  for (const requests of ["usual", "all"] as const) {
    comparison.incomplete = undefined;
    const stopped = await Search.over(requests, deadline, (search) =>
      comparison.search(search, onProgress),
    );
    const incomplete = stopped?.message ?? comparison.incomplete;
    changes.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
    if (changes.length) return { result: "different", changes, incomplete };
    if (incomplete && requests === "all") return { result: "unknown", cause: incomplete };
  }
  if (before.guardsAmbiguity !== after.guardsAmbiguity)
    return { result: "unknown", cause: "only one of them refuses ambiguous requests with 400" };
  const caveat =
    "each reading is decided alike; a request with several may still get 400, or another rule's reply or headers, if rules were split, merged or moved";
  return {
    result: "alike",
    assumptions: [...ASSUMPTIONS, caveat, "shadow rules are not enforced"],
  };
}
