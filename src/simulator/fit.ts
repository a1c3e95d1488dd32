// Only the filter knows how much memory a policy takes, so a large one is tried in it.

import { POLICY_TOO_LARGE } from "../../assembly/format/limits.js";
import { buildFor, pluginConfiguration } from "../bundle/bundle.js";
import type { Loaded } from "../inputs/load.js";
import { filtersOf, type Policy } from "../model/policy.js";
import { errorAt } from "../source/diagnostic.js";
import { environmentFor } from "./evaluator.js";
import { Simulator } from "./simulator.js";

const SURELY_FITS = 256 << 10;

function fits(policy: Policy): boolean {
  const configuration = pluginConfiguration(policy, { clusterName: (_, label) => label });
  if (configuration.bundle.length < SURELY_FITS) return true;
  const simulator = new Simulator(buildFor(policy), environmentFor(filtersOf(policy.rules)));
  return !simulator.configure(JSON.stringify(configuration))?.includes(POLICY_TOO_LARGE);
}

/** Turns a policy that the filter would reject for its size into an error. */
export function ifItFits(loaded: Loaded): Loaded {
  const { policy, diagnostics, resources } = loaded;
  const file = policy && [...policy.rules, ...policy.shadows].find(({ item }) => item)?.item?.file;
  if (!policy || !file || fits(policy)) return loaded;
  const advice = "shorten its responses, lists and patterns, or share it among several plugins";
  return { resources, diagnostics: [...diagnostics, errorAt({ file }, POLICY_TOO_LARGE, advice)] };
}
