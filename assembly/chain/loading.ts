// Reads filters and chains from a bundle.

import { StepFlag } from "../format/filters";
import { MAX_CHAIN_DEPTH } from "../format/limits";
import { create } from "../memory/arena";
import { Vector } from "../memory/vector";
import { Counters, Family } from "../metrics/counters";
import { Chain, FilterUse, Step } from "./chain";
import { Filter } from "./filter";
import { Loader, opsOf, opsOfType } from "./filter-ops";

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
