// Runs a request that the solver has suggested in the real module.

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
import { chainOf, readsIdentity } from "../../model/authentication.js";
import { traitsOf } from "../../model/filters/filter.js";
import { defaultRule, type Policy } from "../../model/policy.js";
import { type Evaluation, Evaluator } from "../../simulator/evaluator.js";
import { type Request, simulated } from "../../simulator/request.js";
import { type Reading, Simulator } from "../../simulator/simulator.js";
import { type StandIns, standInFor } from "../../simulator/stand-ins/stand-in.js";
import type { Trace } from "../../simulator/trace.js";
import { identityIn, withAuth } from "../explain/identity.js";
import { type Logic, logicOfOne } from "./condition.js";

const READINGS = [PathReading.AsSent, PathReading.Canonical, PathReading.SlashesDecoded].flatMap(
  (path) =>
    [RepeatReading.Joined, RepeatReading.First, RepeatReading.Last].flatMap((repeats) =>
      Array.from(
        { length: MAX_OTHER_METHODS + 1 },
        (_, method): Reading => [path, repeats, method],
      ),
    ),
);

/** What is asked of a request and the condition. */
export type Question = <T>(condition: Node, logic: Logic<T>) => T;

/** Each service that is asked and has no stand-in denies. Gives the stand-ins with those denials. */
export function evaluateWithDenials(
  evaluator: Evaluator,
  request: Request,
  given: StandIns,
): Evaluation & { readonly standIns: StandIns } {
  for (let standIns = given; ; ) {
    const evaluation = evaluator.evaluate(request, standIns);
    const [name] = evaluation.lacking;
    if (name === undefined || Object.hasOwn(standIns, name)) return { ...evaluation, standIns };
    standIns = { ...standIns, [name]: { status: HttpStatus.Forbidden } };
  }
}

export class Replay {
  private readonly evaluator: Evaluator;
  private readonly vm = new Simulator("celgate-tools.wasm");

  constructor(
    private readonly policy: Policy,
    private readonly condition: Node,
  ) {
    this.evaluator = new Evaluator(policy, "celgate-tools.wasm");
  }

  /** Who the caller may be, as `callerOnEntry` has it. */
  private callersOf(request: Request, standIns: StandIns, trace: Trace): Trace["auth"][] {
    const holders = this.evaluator.filters.filter(
      (filter) => traitsOf(filter).authenticates && standInFor(standIns, filter),
    );
    if (
      !readsIdentity(this.condition) ||
      identityIn(trace)?.filter !== undefined ||
      holders.length === 0
    )
      return [trace.auth];
    return holders.flatMap((filter) => {
      const rules = [{ ...defaultRule(Action.Filters), chain: chainOf([filter]) }];
      const alone = new Evaluator({ ...this.policy, rules, shadows: [] }, "celgate-tools.wasm");
      const own = alone.evaluate(request, standIns);
      return own.decision.allowed ? [own.trace.auth] : [];
    });
  }

  /** The stand-ins with which the request gets in, if it does, and if the question holds of it in some reading. */
  confirm(request: Request, given: StandIns, question: Question): StandIns | undefined {
    const { decision, trace, standIns } = evaluateWithDenials(this.evaluator, request, given);
    if (!decision.allowed) return undefined;
    const sent = simulated(request, this.policy);
    const holdsFor = (auth: Trace["auth"]): boolean =>
      READINGS.some((reading) => {
        const truthOf = (test: Node): boolean | undefined => {
          const value = this.vm.evaluate(withAuth(test, auth), sent, View.Every, reading);
          return value.kind === Kind.Bool ? value.value : undefined;
        };
        return question(this.condition, logicOfOne(truthOf));
      });
    return this.callersOf(request, standIns, trace).some(holdsFor) ? standIns : undefined;
  }
}
