import { execFileSync } from "node:child_process";

/** The program's path. Outside CI a missing one gives undefined, and its tests are skipped. */
export function optionalProgram(...names) {
  for (const name of names) {
    try {
      return execFileSync("sh", ["-c", `command -v ${name}`])
        .toString()
        .trim();
    } catch {}
  }
  if (process.env.CI) throw new Error(`CI must have ${names[0]}`);
  console.warn(`${names[0]} is not installed, so the tests that need it are skipped`);
  return undefined;
}
