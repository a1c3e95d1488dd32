import type { Diagnostic } from "../source/diagnostic.js";
import { printable, renderDiagnostics } from "../source/render.js";
import { coloured } from "./colour.js";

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
  for (const text of renderDiagnostics(diagnostics)) {
    const [word = ""] = /(?<=: )(error|warning)(?=: )/.exec(text) ?? [];
    const paint = (part: string): string =>
      coloured(word === "error" ? "red" : "yellow", part, process.stderr);
    console.error(
      `${text.replace(`: ${word}: `, `: ${paint(word)}: `).replace(/(?<=^ +\| +)\^+$/m, paint)}\n`,
    );
  }
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
