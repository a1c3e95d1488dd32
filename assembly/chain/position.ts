import { create } from "../memory/arena";
import { Chain, Step } from "./chain";
import { NO_READING, Readings } from "./conditions";
import { Filter } from "./filter";
import { Verdict } from "./verdict";

/** How far a chain has come. Each reading of the request takes its own way through it. */
@unmanaged
export class Position {
  chain: Chain;
  step: i32;
  /** -1 until the step's `when` has been tried. */
  branch: i32;
  /** The readings that no `onAllow: break` has let go. */
  running: Readings;
  /** Those that still need a branch of this step to allow. */
  pending: Readings;
  /** Those that the running filter is for. */
  served: Readings;
  /** The most telling denial of this step. */
  denial: Verdict | null;
  /** In `authenticate`: a filter that has found a credential. */
  finder: Filter | null;
  /** Where the chain stands that has handed over to this one. */
  outer: Position | null;

  static create(chain: Chain, running: Readings, outer: Position | null): Position {
    const position = create<Position>();
    position.chain = chain;
    position.branch = -1;
    position.running = running;
    position.outer = outer;
    return position;
  }

  get isAtEnd(): bool {
    return this.step === this.chain.steps.length || this.running === NO_READING;
  }

  get current(): Step {
    return this.chain.steps.at(this.step);
  }

  nextStep(): void {
    this.step++;
    this.branch = -1;
    this.denial = null;
  }
}
