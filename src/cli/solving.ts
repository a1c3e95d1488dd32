// What the commands that use the solver share.
import type { Example } from "../analysis/proof/curl.js";
import type { Limits } from "../analysis/proof/search.js";
import { unloadZ3 } from "../analysis/solver/z3.js";
import { printable } from "../source/render.js";

export interface SolverOptions {
  readonly timeout: number;
}

const TICK_MS = 1000;

/** On a terminal, one line shows how far the work has come, and for how long it has run. */
export async function solving<T>(
  { timeout }: SolverOptions,
  work: (limits: Limits) => Promise<T>,
): Promise<T> {
  const write = (text: string): unknown =>
    process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`);
  const start = performance.now();
  let doing = "translating the rules";
  const show = (news = doing): void => {
    doing = news;
    write(`${doing}… ${Math.floor((performance.now() - start) / 1000)} s`);
  };
  // One question to the solver can take most of the time.
  const ticker = setInterval(show, TICK_MS);
  try {
    show();
    return await work({ timeout, onProgress: show });
  } finally {
    clearInterval(ticker);
    write("");
    await unloadZ3();
  }
}

export function exampleLines({ curl, given }: Example): string[] {
  return [curl, ...given.map((fact) => `  given that ${fact}`)];
}

export function assumptionLines(assumptions: readonly string[]): string[] {
  return ["", "It assumes that:", ...assumptions.map((one) => `  - ${one}`)];
}

export function printLines(lines: readonly string[]): void {
  console.log(lines.map(printable).join("\n"));
}
