// Where two policies decide differently.

import isDeepEqual from "fast-deep-equal";
import { bodyLimitOf } from "../../model/body.js";
import type { Policy } from "../../model/policy.js";
import { dependenceOnRoute } from "../../model/routes.js";
import type { Term } from "../solver/formulas.js";
import { Undecided } from "../solver/words.js";
import { ASSUMPTIONS, BODY_ASSUMPTION } from "../symbolic/request.js";
import { assumeAdmitted } from "../symbolic/rules.js";
import type { Translator } from "../symbolic/translator.js";
import { type Alignment, align, type Sides, translatePair } from "./alignment.js";
import { type Alteration, differencesOnArrival, reroutingIn } from "./arrival.js";
import type { Example } from "./curl.js";
import { Effects } from "./effects.js";
import { differencesInOneReading } from "./one-reading.js";
import { equateChains } from "./reworded.js";
import { type Limits, Search } from "./search.js";
import { differencesInReadings } from "./several-readings.js";
import { KINDS, type Kind, mapPair, type Pair, type Treatment, Treatments } from "./treatment.js";

/** Of each kind. */
const MAX_CHANGES = 10;

export interface Change {
  /** The request is now allowed, denied, or guarded by other filters; or it is decided alike, with other headers or another reply. */
  readonly kind: Kind;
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

function summaryOf({ kind, before, after }: Change): string {
  return JSON.stringify([kind, before.rule, after.rule]);
}

class Comparison {
  readonly changes: Change[] = [];
  incomplete?: string;
  private readonly treatments: Treatments;

  constructor(
    private readonly policies: Pair<Policy>,
    private readonly alignment: Alignment,
    private readonly effects: Effects,
    private readonly onProgress: Limits["onProgress"],
  ) {
    this.treatments = new Treatments(policies, effects);
  }

  /** Adds an example of the goal, and gives the numbers of the rules that decide it. */
  private async addOne(
    search: Search,
    goal: Term,
    alter: Alteration = (request) => request,
    isLast = false,
  ): Promise<{ numbers: Pair<number | undefined>; isNew: boolean } | undefined> {
    try {
      const found = await search.find(goal, (plain, standIns) => {
        const request = alter(plain);
        const contrast = this.treatments.contrast(request, standIns);
        return contrast && { ...contrast, example: search.example(request, standIns) };
      });
      if (!found) return undefined;
      if (isLast) throw new Undecided(`at most ${MAX_CHANGES} of a kind are shown`);
      const { kind, example, treatments, numbers } = found;
      const change = { kind, example, before: treatments[0], after: treatments[1] };
      const isNew = !this.changes.some((known) => summaryOf(known) === summaryOf(change));
      if (isNew) this.changes.push(change);
      return { numbers, isNew };
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      this.incomplete ??= error.message;
      return undefined;
    }
  }

  /** Adds an example for each pair of rules that the goal holds for. Gives, for each pair, that it decides. */
  private async addEach(
    search: Search,
    goal: Term,
    sides: Sides,
    preferred?: Term,
  ): Promise<Term[]> {
    const { formulas } = search.translator;
    const pairs: Term[] = [];
    for (let left = goal, count = 0; ; count++) {
      const add = (wanted: Term): ReturnType<Comparison["addOne"]> =>
        this.addOne(search, wanted, undefined, count === MAX_CHANGES);
      const found = (preferred && (await add(formulas.and(left, preferred)))) ?? (await add(left));
      if (!found || (!found.isNew && count > 0)) return pairs;
      const taken = mapPair(sides, (branches, side) =>
        formulas.any(
          branches.flatMap((one) => (one.number === found.numbers[side] ? one.taken : [])),
        ),
      );
      pairs.push(formulas.and(...taken));
      left = formulas.and(left, formulas.not(formulas.and(...taken)));
    }
  }

  /** That the deciding rule has judged the request by its route, for each policy. */
  private judgesRoute({ formulas }: Translator, sides: Sides): Pair<Term> {
    return mapPair(sides, (branches, side) => {
      const depends = dependenceOnRoute(this.policies[side]);
      return formulas.any(branches.flatMap(({ number, taken }) => (depends[number] ? taken : [])));
    });
  }

  async searchOneReading(search: Search): Promise<void> {
    const { translator } = search;
    const { formulas } = translator;
    const { policies } = this;
    const sides = translatePair(translator, policies, this.alignment);
    const { byKind, letIn, gotIn } = differencesInOneReading(
      translator,
      policies,
      sides,
      this.effects,
    );
    assumeAdmitted(translator, policies);
    const reported: Term[] = [];
    for (const kind of KINDS) {
      this.onProgress?.(
        `looking for ${translator.isUsual ? "usual" : "any"} requests that are now ${kind}; ${this.changes.length} found`,
      );
      // That a pair of rules guards differently says nothing more than whom it now lets in or keeps out.
      const isNew = kind === "guarded" ? formulas.not(formulas.any(reported)) : formulas.true;
      // Of those who are now denied, the telling example is one whom the filters let in before.
      const preferred = kind === "denied" && translator.isUsual ? gotIn : undefined;
      const goal = formulas.and(byKind[kind], isNew);
      reported.push(...(await this.addEach(search, goal, sides, preferred)));
    }
    for (const alter of differencesOnArrival(policies)) await this.addOne(search, letIn, alter);
    const routed = this.judgesRoute(translator, sides);
    const { some, one } = reroutingIn(policies);
    if (some)
      await this.addOne(search, formulas.and(letIn, formulas.not(formulas.same(...routed))), some);
    if (one) await this.addOne(search, formulas.and(letIn, ...routed), one);
  }

  async searchSeveralReadings(search: Search): Promise<void> {
    this.onProgress?.("looking for requests that have several readings");
    const { policies, alignment, effects } = this;
    for (const goal of differencesInReadings(search.translator, policies, alignment, effects))
      await this.addOne(search, goal);
  }
}

export async function compare(
  before: Policy,
  after: Policy,
  { timeout, onProgress }: Limits,
): Promise<Difference> {
  const deadline = Date.now() + timeout;
  const effects = new Effects([before, after]);
  const over = <T>(
    requests: "usual" | "all",
    work: (search: Search) => Promise<T>,
  ): Promise<T | Undecided> =>
    Search.over(requests, deadline, work, { keyOf: (filter) => effects.keyOf(filter) });
  const alignment = await over("all", async (search) => {
    await equateChains(search, [before, after], effects);
    return align(search, [before, after]);
  });
  const comparison = new Comparison(
    [before, after],
    alignment instanceof Undecided ? new Map() : alignment,
    effects,
    onProgress,
  );
  const { changes } = comparison;
  /** Runs one search. Undefined if it found nothing and missed nothing. */
  const pass = async (
    requests: "usual" | "all",
    work: (search: Search) => Promise<void>,
  ): Promise<Difference | undefined> => {
    comparison.incomplete = undefined;
    const stopped = await over(requests, work);
    const incomplete = stopped?.message ?? comparison.incomplete;
    changes.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
    if (changes.length) return { result: "different", changes, incomplete };
    return incomplete && requests === "all" ? { result: "unknown", cause: incomplete } : undefined;
  };
  const inOneReading =
    (await pass("usual", (search) => comparison.searchOneReading(search))) ??
    (await pass("all", (search) => comparison.searchOneReading(search)));
  if (inOneReading) return inOneReading;
  if (before.guardsAmbiguity !== after.guardsAmbiguity)
    return { result: "unknown", cause: "only one of them refuses ambiguous requests with 400" };
  if (before.ignoresMethodInBody !== after.ignoresMethodInBody)
    return { result: "unknown", cause: "only one of them checks a method that a body names" };
  if (before.hasVerifiedPeers !== after.hasVerifiedPeers)
    return { result: "unknown", cause: "only one of them has `verifiedPeers`" };
  const limits = mapPair([before, after], bodyLimitOf);
  if (limits[0] !== limits[1])
    return {
      result: "unknown",
      cause: "they hold bodies up to different sizes, or only one reads any",
    };
  if (!isDeepEqual(before.mcp, after.mcp))
    return { result: "unknown", cause: "their `mcp` settings differ" };
  const inSeveral =
    before.guardsAmbiguity &&
    (await pass("all", (search) => comparison.searchSeveralReadings(search)));
  return (
    inSeveral || {
      result: "alike",
      assumptions: [
        ...ASSUMPTIONS,
        ...(limits[0]
          ? [
              BODY_ASSUMPTION,
              "a request that no body would get in may be refused by an earlier or a later rule",
            ]
          : []),
        "no body names a method, no header such as x-original-url replaces the path or the host, and shadow rules are not enforced",
      ],
    }
  );
}
