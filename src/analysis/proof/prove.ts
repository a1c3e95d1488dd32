// That no request of some kind gets in. If the kind does not depend on the caller or the body: unless a filter really allows it.

import type { Node } from "../../cel/node.js";
import { readsIdentity } from "../../model/authentication.js";
import { bodyLimitOf, readsBody } from "../../model/body.js";
import type { Policy } from "../../model/policy.js";
import { Undecided } from "../solver/words.js";
import { ASSUMPTIONS, BODY_ASSUMPTION } from "../symbolic/request.js";
import { assumeAdmitted, translatePolicy } from "../symbolic/rules.js";
import { callerOnEntry, wayInBy } from "../symbolic/ways-in.js";
import { fails, isMet, logicOfAll, unmetPartOf } from "./condition.js";
import type { Example } from "./curl.js";
import { type Question, Replay } from "./replay.js";
import { type Limits, Search } from "./search.js";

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

/** Whoever forbids a body, or some callers, means it of those whom a filter accepts too. */
export function isAboutEveryCaller(forbidden: Node): boolean {
  return readsIdentity(forbidden) || readsBody(forbidden);
}

const isTrue: Question = (condition, logic) => logic.gives(condition, true);

/** A request of which the question holds, and which gets in. */
function wayIn(
  search: Search,
  policy: Policy,
  condition: Node,
  question: Question,
  replay: Replay,
): Promise<Example | undefined> {
  const { translator } = search;
  const { formulas } = translator;
  const symbolic = translatePolicy(translator, policy);
  const ways = symbolic.branches.map((branch) => wayInBy(translator, policy, branch));
  const caller = callerOnEntry(translator, policy, symbolic, ways);
  const goal = formulas.and(
    question(condition, logicOfAll(translator, condition, caller)),
    formulas.any(ways.map(({ getsIn }) => getsIn)),
  );
  assumeAdmitted(translator, [policy]);
  return search.find(goal, (request, given) => {
    const standIns = replay.confirm(request, given, question);
    return standIns && search.example(request, standIns);
  });
}

export async function proveNeverAllowed(
  policy: Policy,
  forbidden: Node,
  { timeout, onProgress }: Limits,
): Promise<Proof> {
  const deadline = Date.now() + timeout;
  const replay = new Replay(policy, forbidden);
  const world = { allowsNothing: !isAboutEveryCaller(forbidden) };
  const find = (
    requests: "usual" | "all",
    question: Question,
  ): Promise<Example | Undecided | undefined> =>
    Search.over(
      requests,
      deadline,
      (search) => wayIn(search, policy, forbidden, question, replay),
      world,
    );
  const unmet = await Search.over("all", deadline, (search) => unmetPartOf(search, forbidden));
  let found: Example | Undecided | undefined;
  for (const requests of ["usual", "all"] as const) {
    onProgress?.(`searching ${requests} requests`);
    found = await find(requests, isMet);
    if (!found || found instanceof Undecided) continue;
    return {
      result: "counterexample",
      example: found,
      ...(!replay.confirm(found.request, found.filters, isTrue) && { conditionFails: true }),
    };
  }
  if (typeof unmet === "string")
    return { result: "unknown", cause: `no request meets ${unmet}, so nothing was proved of it` };
  const doubt = found ?? unmet;
  if (doubt instanceof Undecided) return { result: "unknown", cause: doubt.message };
  const undecided = await find("usual", fails);
  const trust = world.allowsNothing
    ? "a filter that allows a request is right to"
    : "a credential that a filter accepts tells the truth";
  return {
    result: "proved",
    assumptions: [
      ...ASSUMPTIONS,
      ...(bodyLimitOf(policy) || readsBody(forbidden) ? [BODY_ASSUMPTION] : []),
      `${trust}, and shadow rules are not enforced`,
    ],
    ...(undecided && !(undecided instanceof Undecided) && { undecided }),
  };
}
