import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";

// The solver's thread fails to clear its timer, as when it is stopped just after it has answered.
const PROGRAM = `
import { unloadZ3, Z3Session } from "./build/src/analysis/solver/z3.js";
const clear = clearTimeout;
globalThis.clearTimeout = () => {};
console.log((await new Z3Session().run("(check-sat)")).trim());
globalThis.clearTimeout = clear;
await unloadZ3();
`;

test("the process ends once the solver is unloaded", () => {
  const script = `import("data:text/javascript," + encodeURIComponent(process.argv[1]))`;
  const program = PROGRAM.replace("./", `file://${process.cwd()}/`);
  const options = { encoding: "utf8", timeout: 30_000 };
  expect(execFileSync(process.execPath, ["-e", script, program], options)).toBe("sat\n");
});
