// A rule's chain, as the bundle gives it. `run.ts` runs it.

import { Instruction } from "../cel/instruction";
import { Program } from "../cel/program";
import { FilterType, StepFlag } from "../format/filters";
import { MAX_CHAIN_DEPTH } from "../format/limits";
import { create } from "../memory/arena";
import { Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { readStatus } from "../policy/response";
import { HeaderList } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { Filter } from "./filter";

/** A filter with the arguments that one rule gives it. */
@unmanaged
export class FilterUse {
  filter: Filter;
  when: Instruction | null;
  scopes: Vector<Slice>;
  contextExtensions: HeaderList;
  // For an OAuth2 filter only.
  /** The JWT filter that checks the access token. */
  delegate: FilterUse | null;
  insteadOfRedirect: InsteadOfRedirect | null;
}

/** What a request that needs a login gets: the chain's verdict if there is one, else the status. */
@unmanaged
export class InsteadOfRedirect {
  when: Instruction | null;
  status: i32;
  chain: Chain | null;
}

function readDelegate(reader: Reader, program: Program, filters: Vector<Filter>): FilterUse {
  const use = create<FilterUse>();
  use.filter = filters.at(reader.below(filters.length));
  use.scopes = program.texts(reader);
  if (use.filter.type !== FilterType.Jwt) reader.fail();
  return use;
}

/** One filter, or an `anyOf` of several. */
@unmanaged
export class Step {
  when: Instruction | null;
  flags: StepFlag;
  branches: Vector<FilterUse>;
}

@unmanaged
export class Chain {
  steps: Vector<Step>;
  /** It may pass although no filter allowed. */
  anonymous: bool;
  requirement: Instruction | null;
  /** The most of the body that any of its filters reads. */
  bodyLimit: i32;

  static read(reader: Reader, program: Program, filters: Vector<Filter>, depth: i32 = 0): Chain {
    const chain = create<Chain>();
    if (depth > MAX_CHAIN_DEPTH) reader.fail();
    chain.anonymous = reader.flag();
    chain.requirement = program.optionalExpression(reader);
    chain.steps = Vector.create<Step>();
    for (let left = reader.count(); left > 0; left--) {
      const step = create<Step>();
      step.when = program.optionalExpression(reader);
      step.flags = reader.below(StepFlag.ContinueOnDeny << 1);
      step.branches = Vector.create<FilterUse>(1);
      for (let branches = reader.count(); branches > 0; branches--) {
        const number = reader.below(filters.length);
        if (reader.failed) break;
        step.branches.push(chain.readUse(reader, program, filters, number, depth));
      }
      chain.steps.push(step);
    }
    return chain;
  }

  private readUse(
    reader: Reader,
    program: Program,
    filters: Vector<Filter>,
    number: i32,
    depth: i32,
  ): FilterUse {
    const filter = filters.at(number);
    const use = create<FilterUse>();
    use.filter = filter;
    use.when = program.optionalExpression(reader);
    use.scopes = program.texts(reader);
    use.contextExtensions = program.headers(reader);
    this.bodyLimit = max(this.bodyLimit, filter.bodyLimit);
    if (filter.type !== FilterType.OAuth2) return use;
    if (reader.flag()) use.delegate = readDelegate(reader, program, filters);
    if (!reader.flag()) return use;
    const instead = create<InsteadOfRedirect>();
    instead.when = program.optionalExpression(reader);
    instead.status = readStatus(reader);
    const nested = reader.flag() ? Chain.read(reader, program, filters, depth + 1) : null;
    if (nested) this.bodyLimit = max(this.bodyLimit, nested.bodyLimit);
    instead.chain = nested;
    use.insteadOfRedirect = instead;
    return use;
  }
}
