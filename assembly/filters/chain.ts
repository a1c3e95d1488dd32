// A rule's chain, as the bundle gives it. `run.ts` runs it.
import { Instruction } from "../cel/instruction";
import { Program } from "../cel/program";
import { StepFlag } from "../format/filters";
import { create } from "../memory/arena";
import { Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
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
  /** Each of those filters can do with a part of the body. */
  partialBodyDoes: bool;

  static read(reader: Reader, program: Program, filters: Vector<Filter>): Chain {
    const chain = create<Chain>();
    chain.anonymous = reader.flag();
    chain.requirement = program.optionalExpression(reader);
    chain.steps = Vector.create<Step>();
    chain.partialBodyDoes = true;
    for (let left = reader.count(); left > 0; left--) {
      const step = create<Step>();
      step.when = program.optionalExpression(reader);
      step.flags = reader.below(StepFlag.ContinueOnDeny << 1);
      step.branches = Vector.create<FilterUse>(1);
      for (let branches = reader.count(); branches > 0; branches--) {
        const number = reader.below(filters.length);
        if (reader.failed) break;
        step.branches.push(chain.readUse(reader, program, filters.at(number)));
      }
      chain.steps.push(step);
    }
    return chain;
  }

  private readUse(reader: Reader, program: Program, filter: Filter): FilterUse {
    const use = create<FilterUse>();
    use.filter = filter;
    use.when = program.optionalExpression(reader);
    use.scopes = program.texts(reader);
    use.contextExtensions = program.headers(reader);
    this.bodyLimit = max(this.bodyLimit, filter.bodyLimit);
    if (filter.bodyLimit > 0 && !filter.partialBodyDoes) this.partialBodyDoes = false;
    return use;
  }
}
