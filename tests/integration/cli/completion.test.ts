// Each shell's own completion, with the script that `celgate completion` prints for it.
import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { optionalProgram } from "../../support/programs.js";

const files = scratch();
files.write("work/orders.yaml", "");
// fish completes only commands that exist.
files.write("bin/celgate", "", 0o755);
const options = {
  cwd: files.path("work"),
  env: { PATH: `${files.path("bin")}:${process.env.PATH}`, HOME: files.folder, TERM: "dumb" },
  encoding: "utf8",
  timeout: 30_000,
};

/** zsh can drive any shell through a terminal. It types the line and Tab, and has the shell print the result. */
const TYPIST = `
zmodload zsh/zpty
zpty shell $1
zpty -w shell "source $2; echo RE''ADY"
zpty -r shell _ '*READY*'
zpty -w shell "$3"$'\\t\\C-a'"printf '<%s>' "$'\\C-e'"; echo EN''D"
zpty -r shell shown '*END*'
zpty -d shell
print -r -- $shown
`;

const typing = (shell) => (script, line) =>
  [
    ...execFileSync("zsh", ["-fc", TYPIST, "_", shell, script, line], options).matchAll(
      /<([\w.-]+)>/g,
    ),
  ].at(-1)[1];

const COMPLETERS = {
  bash: typing("bash --norc -i"),
  zsh: typing("zsh -fi"),
  fish: (script, line) =>
    execFileSync("fish", ["-Nc", `source ${script}; complete -C '${line}'`], options).split(
      /\s/,
    )[0],
};

describe.skipIf(!optionalProgram("zsh") || !optionalProgram("fish")).each(Object.keys(COMPLETERS))(
  "%s",
  async (shell) => {
    const script = files.write(`completion.${shell}`, (await cli(["completion", shell])).stdout);

    test.each([
      ["celgate ex", "explain"],
      ["celgate render envoy-", "envoy-gateway"],
      ["celgate render envoy orders.yaml --fr", "--fragment"],
      ["celgate run --host n", "native"],
      ["celgate init --template s", "site"],
      ["celgate check ord", "orders.yaml"],
      ["celgate render istio --data ord", "orders.yaml"],
    ])("completes `%s`", (line, word) => {
      expect(COMPLETERS[shell](script, line)).toBe(word);
    });
  },
);
