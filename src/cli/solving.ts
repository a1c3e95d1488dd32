// What the commands that use the solver share.
import type { Example } from "../analysis/proof/curl.js";
import type { Limits } from "../analysis/proof/search.js";
import { unloadZ3 } from "../analysis/solver/z3.js";
import { printable } from "../source/render.js";

export interface SolverOptions {
  readonly timeout: number;
}

/** On a terminal, one line shows how far the work has come. */
export async function solving<T>(
  { timeout }: SolverOptions,
  work: (limits: Limits) => Promise<T>,
): Promise<T> {
  const show = (text: string): unknown =>
    process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`);
  try {
    show("translating the rules…");
    return await work({ timeout, onProgress: (doing) => show(`${doing}…`) });
  } finally {
    show("");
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
