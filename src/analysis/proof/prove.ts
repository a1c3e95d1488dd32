// That no request of some kind gets in unless a filter really allows it.

import { View } from "../../../assembly/format/attributes.js";
import { Action } from "../../../assembly/format/bundle.js";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import {
  MAX_OTHER_METHODS,
  PathReading,
  RepeatReading,
} from "../../../assembly/format/readings.js";
import type { Node } from "../../cel/node.js";
import type { Policy } from "../../policy/model.js";
import { Evaluator } from "../../simulator/evaluator.js";
import { type Request, simulated } from "../../simulator/request.js";
import { type Reading, Simulator } from "../../simulator/simulator.js";
import { isTrue } from "../explain/parts.js";
import type { Solution } from "../solver/solver.js";
import { Undecided } from "../solver/words.js";
import { ASSUMPTIONS } from "../symbolic/request.js";
import { assumeAdmitted, headersSucceed, translatePolicy } from "../symbolic/rules.js";
import { AS_SENT_BY_CLIENT } from "../symbolic/scope.js";
import { WaysIn } from "../symbolic/ways-in.js";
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
  | { readonly result: "proved"; readonly assumptions: readonly string[] }
  | { readonly result: "counterexample"; readonly example: Example }
  | { readonly result: "unknown"; readonly cause: string };

function counterexampleIn(
  search: Search,
  policy: Policy,
  forbidden: Node,
): Promise<Example | undefined> {
  const { translator } = search;
  const { formulas } = translator;
  const ways = new WaysIn(translator, policy);
  const entries = translatePolicy(translator, policy).branches.map(({ taken, action, rule }) => {
    if (action === Action.Deny) return formulas.false;
    if (!rule) return taken;
    return formulas.and(
      taken,
      action === Action.Allow ? headersSucceed(translator, policy, rule) : ways.through(rule),
    );
  });
  const goal = formulas.and(translator.isTrue(forbidden, AS_SENT_BY_CLIENT), formulas.any(entries));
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
    const sent = simulated(request);
    const matches =
      decision.allowed &&
      READINGS.some((reading) => isTrue(vm.evaluate(forbidden, sent, View.Every, reading)));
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
  let found: Example | Undecided | undefined;
  for (const requests of ["usual", "all"] as const) {
    onProgress?.(`searching ${requests} requests`);
    found = await Search.over(requests, deadline, (search) =>
      counterexampleIn(search, policy, forbidden),
    );
    if (found && !(found instanceof Undecided)) return { result: "counterexample", example: found };
  }
  if (found instanceof Undecided) return { result: "unknown", cause: found.message };
  return {
    result: "proved",
    assumptions: [
      ...ASSUMPTIONS,
      "a filter that allows a request is right to, and shadow rules are not enforced",
    ],
  };
}
