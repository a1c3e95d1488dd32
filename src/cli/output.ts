import type { Diagnostic } from "../source/diagnostic.js";
import { printable, renderDiagnostics } from "../source/render.js";

export enum ExitCode {
  Success = 0,
  Finding = 1,
  Usage = 2,
}

export function say(message: string): void {
  console.error(`celgate: ${printable(message)}`);
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

export function printDiagnostics(diagnostics: readonly Diagnostic[]): void {
  for (const text of renderDiagnostics(diagnostics)) console.error(`${text}\n`);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
