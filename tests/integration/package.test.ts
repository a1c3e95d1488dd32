// The package, installed outside the checkout.
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { running } from "../support/cli.js";
import { scratch } from "../support/files.js";

const files = scratch();
const SLOW = 400_000;
const QUICKSTART = resolve("examples/quickstart");

/** Without what `npm test` itself has put into the environment. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_(local_)?prefix|package|lifecycle)/.test(name),
  ),
);
const run = async (cwd, program, ...args) =>
  (await promisify(execFile)(program, args, { cwd, env })).stdout;

async function installed(name, source) {
  files.write(`${name}/package.json`, '{"type": "module"}');
  const folder = files.path(name);
  await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
  expect(existsSync(`${folder}/node_modules/assemblyscript`)).toBe(false);
  const { origin } = await running([QUICKSTART], {
    program: `${folder}/node_modules/.bin/celgate`,
  });
  expect([
    (await fetch(`${origin}/healthz`)).status,
    (await fetch(`${origin}/admin`)).status,
  ]).toEqual([200, 403]);
  return folder;
}

const PROGRAM = `
import { compile, type Decision, evaluate, load, PolicyError } from "celgate";
const policy = load(${JSON.stringify(QUICKSTART)});
const { status, rule }: Decision = evaluate(policy, { url: "/admin" });
console.log(status, rule, compile(policy).bundle.slice(0, 4));
try {
  load({ name: "bad.yaml", text: "default: maybe" });
} catch (error) {
  console.log(error instanceof PolicyError && error.diagnostics[0]?.line);
}
// @ts-expect-error
export const wrong = () => evaluate(policy, { path: "/" });
`;

test(
  "from `npm pack`, its command runs, and its library has types",
  async () => {
    const archive = (
      await run(".", "npm", "pack", "--ignore-scripts", "--pack-destination", files.folder)
    )
      .trim()
      .split("\n")
      .at(-1);
    const folder = await installed("packed", files.path(archive));
    files.write("packed/main.ts", PROGRAM);
    await run(
      folder,
      resolve("node_modules/.bin/tsc"),
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "main.ts",
    );
    expect(await run(folder, process.execPath, "main.js")).toBe(
      "403 admin-from-office-only Q0VM\n1\n",
    );
  },
  SLOW,
);

test(
  "from a git URL, it builds itself",
  async () => {
    const repository = files.path("repository");
    mkdirSync(repository);
    for (const name of [
      "assembly",
      "bench",
      "examples",
      "schema",
      "scripts",
      "src",
      ".gitignore",
      ".npmrc",
      "asconfig.json",
      "package.json",
      "package-lock.json",
      "tsconfig.json",
    ])
      cpSync(name, `${repository}/${name}`, { recursive: true });
    for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]])
      await run(
        repository,
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "-c",
        "commit.gpgsign=false",
        ...args,
      );
    await installed("cloned", `git+file://${repository}`);
  },
  SLOW,
);
