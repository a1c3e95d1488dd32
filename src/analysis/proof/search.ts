// Looks for a real request of which something holds.

import type { Request } from "../../simulator/request.js";
import type { StandIns } from "../../simulator/stand-ins/stand-in.js";
import { listOf } from "../../source/suggest.js";
import type { Term } from "../solver/formulas.js";
import { Solver } from "../solver/solver.js";
import { Undecided } from "../solver/words.js";
import type { World } from "../symbolic/filters.js";
import { Translator } from "../symbolic/translator.js";
import { type Example, exampleOf } from "./curl.js";
import { examplesOf } from "./examples.js";

/** Solutions that no request bears out, after which the answer is "unknown". */
const MAX_TRIES = 12;
const MAX_NAMED = 3;

export interface Limits {
  readonly timeout: number;
  readonly onProgress?: (doing: string) => void;
}

export class Search {
  readonly solver: Solver;
  readonly translator: Translator;

  private constructor(deadline: number, isUsual: boolean, world?: World) {
    this.solver = new Solver(deadline);
    this.translator = new Translator(this.solver, isUsual, world);
  }

  /** Runs `work` with a new solver. Gives the reason if it could not finish. */
  static async over<T>(
    requests: "usual" | "all",
    deadline: number,
    work: (search: Search) => Promise<T>,
    world?: World,
  ): Promise<T | Undecided> {
    const search = new Search(deadline, requests === "usual", world);
    try {
      return await work(search);
    } catch (error) {
      if (error instanceof Undecided) return error;
      throw error;
    } finally {
      await search.solver.close();
    }
  }

  /** Finds a request that meets the goal, and that `confirm` bears out by a replay. Undefined if there is none. */
  async find<T>(
    goal: Term,
    confirm: (request: Request, standIns: StandIns) => T | undefined,
  ): Promise<T | undefined> {
    const { solver, translator } = this;
    const goals = [goal];
    const gaps = new Set<string>();
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const solution = await solver.solve(goals);
      if (!solution && tries === 0) return undefined;
      if (!solution) break;
      for (const [request, standIns] of examplesOf(translator, solution)) {
        const found = confirm(request, standIns);
        if (found !== undefined) return found;
      }
      for (const leaf of solution.literals.keys()) gaps.add(translator.gaps.get(leaf) ?? "");
      goals.push(solver.formulas.excluding(solution.literals));
    }
    const inner = (text: string): boolean =>
      ![...gaps].some((other) => other && other !== text && text.includes(other));
    const named = [...gaps].filter((text) => text && inner(text)).slice(0, MAX_NAMED);
    throw new Undecided(
      named.length
        ? `it depends on ${listOf(named, "and")}, which the solver does not model`
        : "the solver found candidates that no replay bore out; it does not model how readings, cookies, query parameters and addresses relate to their text",
    );
  }

  example(request: Request, filters: StandIns = {}): Example {
    return exampleOf(
      request,
      filters,
      [...this.translator.heads.values()].flatMap(({ headers }) => headers.names()),
    );
  }
}
