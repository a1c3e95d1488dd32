// What a new user meets first.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { cli } from "../../support/cli.js";
import { scratch } from "../../support/files.js";

const files = scratch();

test.each(readdirSync("templates"))(
  "the template %s passes `check` and `test`, strictly",
  async (name) => {
    const folder = files.path(name);
    expect((await cli(["init", folder, "--template", name])).code).toBe(0);
    expect(await cli(["check", "--strict", `${folder}/policy.yaml`])).toMatchObject({
      code: 0,
      stderr: "",
    });
    expect(await cli(["test", "--strict", folder])).toMatchObject({ code: 0, stderr: "" });
  },
);

test("`init` overwrites nothing, and then leaves nothing behind", async () => {
  const own = files.write("taken/policy.test.yaml", "mine");
  const { code, stderr } = await cli(["init", files.path("taken")]);
  expect([code, stderr]).toEqual([1, `celgate: ${own} is there already; nothing was written\n`]);
  expect([readFileSync(own, "utf8"), existsSync(files.path("taken/policy.yaml"))]).toEqual([
    "mine",
    false,
  ]);
});

test("`init` points an editor at each file's schema, and prints a command that can be pasted", async () => {
  const { stderr } = await cli(["init", "my policy"], { cwd: files.folder });
  expect(stderr).toContain("`celgate test 'my policy'`");
  const schemaOf = (name) =>
    fileURLToPath(
      /^# yaml-language-server: \$schema=(.*)\n/.exec(
        readFileSync(files.path(`my policy/${name}`), "utf8"),
      )[1],
    );
  expect([schemaOf("policy.yaml"), schemaOf("policy.test.yaml")]).toEqual([
    resolve("schema/policy.schema.json"),
    resolve("schema/test.schema.json"),
  ]);
});

test("`check --format github` gives one annotation for a finding, whatever its text", async () => {
  files.write("a,b.yaml", 'default: deny\n"100%\\n::stop-commands::x": 1\n');
  const { code, stdout } = await cli(["check", "--format", "github", "a,b.yaml"], {
    cwd: files.folder,
  });
  expect([code, ...stdout.trimEnd().split("\n")]).toEqual([
    1,
    expect.stringMatching(/^::error file=a%2Cb.yaml,line=2,col=1::.*100%25/),
    "failed: 1 error",
  ]);
});

test("each command's help has an example, whose flags it lists", async () => {
  const names = (await cli(["--help"])).stdout.split("Commands:")[1].match(/(?<=^ {2})[\w-]+/gm);
  for (const name of names.filter((one) => one !== "help")) {
    const [help, example] = (await cli([name, "--help"])).stdout.split("Example:");
    expect(example).toContain(`celgate ${name} `);
    for (const flag of example.match(/ --?[a-zA-Z][\w-]*/g) ?? []) expect(help).toContain(flag);
  }
});

test.each([
  ["", true],
  ["1", false],
])("on a terminal, with NO_COLOR=%j, colour is %s", (NO_COLOR, isColoured) => {
  const command = "node build/dist/celgate.js check examples/quickstart/policy.yaml";
  const env = { ...process.env, NO_COLOR, TERM: "xterm" };
  const output = execFileSync("script", ["-qec", command, "/dev/null"], { encoding: "utf8", env });
  expect(output).toContain(isColoured ? "\x1b[32mok\x1b[39m: 3 rules" : "ok: 3 rules");
});

test("on a terminal, a proof shows its progress, and then clears it", () => {
  const command =
    "node build/dist/celgate.js prove examples/roles --never-allow '!auth.authenticated'";
  const output = execFileSync("script", ["-qec", command, "/dev/null"], { encoding: "utf8" });
  const lines = output.split("\r\x1b[K");
  expect(lines).toContainEqual(expect.stringMatching(/^searching \w+ requests… \d+ s$/));
  expect(lines.at(-1)).toMatch(/^proved/);
});
