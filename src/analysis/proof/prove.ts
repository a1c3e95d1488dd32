// That no request of some kind gets in unless a filter really allows it.

import { View } from "../../../assembly/format/attributes.js";
import { Action } from "../../../assembly/format/bundle.js";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import { Kind } from "../../../assembly/format/program.js";
import {
  MAX_OTHER_METHODS,
  PathReading,
  RepeatReading,
} from "../../../assembly/format/readings.js";
import type { Node } from "../../cel/node.js";
import type { Policy } from "../../model/policy.js";
import { Evaluator } from "../../simulator/evaluator.js";
import { type Request, simulated } from "../../simulator/request.js";
import { type Reading, Simulator } from "../../simulator/simulator.js";
import type { Solution } from "../solver/solver.js";
import { Undecided } from "../solver/words.js";
import { ChainBypass } from "../symbolic/chain-bypass.js";
import { ASSUMPTIONS } from "../symbolic/request.js";
import { assumeAdmitted, headersSucceed, translatePolicy } from "../symbolic/rules.js";
import { fails, isMet, type Logic, logicOfAll, logicOfOne, unmetPartOf } from "./condition.js";
import type { Example } from "./curl.js";
import { type Limits, Search } from "./search.js";

const READINGS = [PathReading.AsSent, PathReading.Canonical, PathReading.SlashesDecoded].flatMap(
  (path) =>
    [RepeatReading.Joined, RepeatReading.First, RepeatReading.Last].flatMap((repeats) =>
      Array.from(
        { length: MAX_OTHER_METHODS + 1 },
        (_, method): Reading => [path, repeats, method],
      ),
    ),
);

export type Proof =
  | {
      readonly result: "proved";
      readonly assumptions: readonly string[];
      /** A request that gets in, and on which the condition fails. */
      readonly undecided?: Example;
    }
  | {
      readonly result: "counterexample";
      readonly example: Example;
      /** The condition is not true of it but fails, on a value that is absent or malformed. */
      readonly conditionFails?: true;
    }
  | { readonly result: "unknown"; readonly cause: string };

/** What is asked of a request and the condition. */
type Question = <T>(condition: Node, logic: Logic<T>) => T;

const isTrue: Question = (condition, logic) => logic.gives(condition, true);

function holdsInSomeReading(
  vm: Simulator,
  request: Request,
  condition: Node,
  question: Question,
): boolean {
  const sent = simulated(request);
  const truthIn = (reading: Reading) => (test: Node) => {
    const value = vm.evaluate(test, sent, View.Every, reading);
    return value.kind === Kind.Bool ? value.value : undefined;
  };
  return READINGS.some((reading) => question(condition, logicOfOne(truthIn(reading))));
}

/** A request of which the question holds, and which gets in. */
function wayIn(
  search: Search,
  policy: Policy,
  condition: Node,
  question: Question,
): Promise<Example | undefined> {
  const { translator } = search;
  const { formulas } = translator;
  const ways = new ChainBypass(translator, policy);
  const entries = translatePolicy(translator, policy).branches.map(({ taken, action, rule }) => {
    if (action === Action.Deny) return formulas.false;
    if (!rule) return taken;
    return formulas.and(
      taken,
      action === Action.Allow ? headersSucceed(translator, policy, rule) : ways.through(rule),
    );
  });
  const goal = formulas.and(
    question(condition, logicOfAll(translator, condition)),
    formulas.any(entries),
  );
  assumeAdmitted(translator, [policy]);
  const [evaluator, vm] = [new Evaluator(policy), new Simulator("celgate-tools.wasm")];
  // No stand-in allows and no credential is sent, so a request that passes has found a way in.
  const replay = (request: Request, { literals }: Solution): Example | undefined => {
    const standInOf = (name: string): object =>
      ways.failures.get(name)?.some((leaf) => literals.get(leaf))
        ? { unavailable: true }
        : { status: HttpStatus.Forbidden };
    const standIns: Record<string, object> = {};
    let { decision, lacking } = evaluator.evaluate(request, standIns);
    for (
      ;
      lacking[0] !== undefined && !(lacking[0] in standIns);
      { decision, lacking } = evaluator.evaluate(request, standIns)
    )
      standIns[lacking[0]] = standInOf(lacking[0]);
    const matches = decision.allowed && holdsInSomeReading(vm, request, condition, question);
    return matches ? search.example(request, standIns) : undefined;
  };
  return search.find(goal, replay);
}

export async function proveNeverAllowed(
  policy: Policy,
  forbidden: Node,
  { timeout, onProgress }: Limits,
): Promise<Proof> {
  const deadline = Date.now() + timeout;
  const find = (
    requests: "usual" | "all",
    question: Question,
  ): Promise<Example | Undecided | undefined> =>
    Search.over(requests, deadline, (search) => wayIn(search, policy, forbidden, question));
  const unmet = await Search.over("all", deadline, (search) => unmetPartOf(search, forbidden));
  let found: Example | Undecided | undefined;
  for (const requests of ["usual", "all"] as const) {
    onProgress?.(`searching ${requests} requests`);
    found = await find(requests, isMet);
    if (!found || found instanceof Undecided) continue;
    const vm = new Simulator("celgate-tools.wasm");
    return {
      result: "counterexample",
      example: found,
      ...(!holdsInSomeReading(vm, found.request, forbidden, isTrue) && { conditionFails: true }),
    };
  }
  if (typeof unmet === "string")
    return { result: "unknown", cause: `no request meets ${unmet}, so nothing was proved of it` };
  const doubt = found ?? unmet;
  if (doubt instanceof Undecided) return { result: "unknown", cause: doubt.message };
  const undecided = await find("usual", fails);
  return {
    result: "proved",
    assumptions: [
      ...ASSUMPTIONS,
      "a filter that allows a request is right to, and shadow rules are not enforced",
    ],
    ...(undecided && !(undecided instanceof Undecided) && { undecided }),
  };
}
