// Reads filters and chains from a bundle.

import { Section } from "../format/bundle";
import { StepFlag } from "../format/filters";
import { MAX_CHAIN_DEPTH } from "../format/limits";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { Vector } from "../memory/vector";
import { Counters, Family } from "../metrics/counters";
import { RuleIndex } from "../policy/rule-index";
import { Chain, FilterUse, Step } from "./chain";
import { Filter } from "./filter";
import { Loader, opsOf, opsOfType } from "./filter-ops";
import { Plan } from "./plan";

/** Adds one to the loader's filters. */
export function readFilter(loader: Loader): void {
  const type = loader.reader.below(i32.MAX_VALUE);
  const ops = opsOfType(type);
  if (!ops) {
    loader.reader.fail();
    return;
  }
  const name = loader.program.text(loader.reader);
  const counters = Counters.create(Family.Filters, name);
  const filter = ops.read(loader, counters);
  filter.type = type;
  filter.name = name;
  filter.counters = counters;
  loader.filters.push(filter);
}

function readUse(loader: Loader, filter: Filter): FilterUse {
  const use = create<FilterUse>();
  use.filter = filter;
  use.when = loader.program.optionalExpression(loader.reader);
  use.scopes = loader.program.texts(loader.reader);
  use.contextExtensions = loader.program.headers(loader.reader);
  use.bodyLimit = filter.bodyLimit;
  const readArguments = opsOf(filter).readArguments;
  if (readArguments) readArguments(loader, use);
  return use;
}

export function readChain(loader: Loader): Chain {
  const reader = loader.reader;
  const chain = create<Chain>();
  if (loader.depth++ > MAX_CHAIN_DEPTH) reader.fail();
  chain.anonymous = reader.flag();
  chain.requirement = loader.program.optionalExpression(reader);
  chain.steps = Vector.create<Step>();
  for (let left = reader.count(); left > 0; left--) {
    const step = create<Step>();
    step.when = loader.program.optionalExpression(reader);
    step.flags = reader.below(StepFlag.ContinueOnDeny << 1);
    step.branches = Vector.create<FilterUse>(1);
    for (let branches = reader.count(); branches > 0; branches--) {
      const number = reader.below(loader.filters.length);
      if (reader.failed) break;
      const use = readUse(loader, loader.filters.at(number));
      chain.bodyLimit = max(chain.bodyLimit, use.bodyLimit);
      step.branches.push(use);
    }
    chain.steps.push(step);
  }
  loader.depth--;
  return chain;
}

/** Whether it has one step, whose filters each say who the caller is. */
function isAuthenticator(chain: Chain): bool {
  if (chain.steps.length !== 1) return false;
  const branches = chain.steps.at(0).branches;
  for (let i = 0; i < branches.length; i++)
    if (!opsOf(branches.at(i).filter).hasCredential || branches.at(i).bodyLimit > 0) return false;
  return branches.length > 0;
}

/** Reads their section into the plan. Returns false if the configuration is rejected. */
export function readAuthenticators(loader: Loader, plan: Plan, count: i32): bool {
  const reader = loader.config.section(Section.Authenticators);
  const policy = plan.policy;
  loader.reader = reader;
  plan.authenticators = Vector.create<Chain>(count);
  policy.indexesByCaller = Vector.create<RuleIndex>(count);
  for (let i = 0; i < count && !reader.failed; i++) {
    const chain = readChain(loader);
    if (!isAuthenticator(chain)) reader.fail();
    plan.authenticators.push(chain);
    policy.indexesByCaller.push(
      reader.flag() ? RuleIndex.read(reader, loader.program, policy.rules.length) : policy.index,
    );
  }
  if (exhausted()) reader.fail();
  return loader.config.close(reader, "authenticators");
}
