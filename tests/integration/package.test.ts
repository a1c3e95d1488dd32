// The package, installed outside the checkout in each way that the manual gives.
import { execFile } from "node:child_process";
import { cpSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { promisify } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { cli, playing, running, serving } from "../support/cli.js";
import { scratch } from "../support/files.js";

const files = scratch();
const SLOW = 400_000;
const MAX_INSTALLED_BYTES = 30_000_000;
const QUICKSTART = resolve("examples/quickstart");

/** Without what `npm test` itself has put into the environment. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_(local_|global_)?prefix|package|lifecycle)/.test(name),
  ),
);
const run = async (cwd, program, ...args) =>
  (await promisify(execFile)(program, args, { cwd, env })).stdout;
const install = (cwd, ...args) =>
  run(cwd, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...args);

async function installLocally(name, source) {
  files.write(`${name}/package.json`, '{"type": "module"}');
  await install(files.path(name), source);
  return files.path(`${name}/node_modules/.bin/celgate`);
}

async function installGlobally(name, source) {
  await install(files.folder, "--global", "--prefix", files.path(name), source);
  return files.path(`${name}/bin/celgate`);
}

/** A repository of the checkout's files as they are now, and of `more`. */
async function repositoryWith(name, more = []) {
  const folder = files.path(name);
  const listed = await run(".", "git", "ls-files", "-z", "-co", "--exclude-standard");
  const deleted = (await run(".", "git", "ls-files", "-z", "--deleted")).split("\0");
  for (const path of [...listed.split("\0").filter((one) => !deleted.includes(one)), ...more])
    cpSync(path, `${folder}/${path}`);
  const settings = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "--force", "."], ["commit", "-m", "Copy"]])
    await run(folder, "git", ...settings.flatMap((one) => ["-c", one]), ...args);
  return `git+file://${folder}`;
}

async function expectToGuard(program) {
  expect(await run(files.folder, program, "--version")).toMatch(/^\d+\.\d+/);
  const { origin } = await running([QUICKSTART], { program, cwd: files.folder });
  const statusOf = async (path) => (await fetch(origin + path)).status;
  expect([await statusOf("/healthz"), await statusOf("/admin")]).toEqual([200, 403]);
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

let archive;
let packed;
beforeAll(async () => {
  const said = await run(
    ".",
    "npm",
    "pack",
    "--ignore-scripts",
    "--pack-destination",
    files.folder,
  );
  archive = files.path(said.trim().split("\n").at(-1));
  packed = { program: await installLocally("packed", archive), cwd: files.path("packed") };
});

test("from the packed file, the command guards a port, locally and globally", async () => {
  await expectToGuard(packed.program);
  await expectToGuard(await installGlobally("packed-global", archive));
});

test("the library has its types, with no other package", async () => {
  files.write("packed/main.ts", PROGRAM);
  const tsc = resolve("node_modules/.bin/tsc");
  await run(packed.cwd, tsc, "--strict", "--module", "nodenext", "main.ts");
  expect(await run(packed.cwd, process.execPath, "main.js")).toBe(
    "403 admin-from-office-only Q0VM\n1\n",
  );
});

test("`prove`, `diff`, `serve` and `playground` need no further step", async () => {
  await cli(["init", "site", "--template", "site"], packed);
  expect(readFileSync(files.path("packed/site/policy.yaml"), "utf8")).toContain(
    "$schema=../node_modules/celgate/schema/policy.schema.json\n",
  );
  const never = ["--never-allow", 'request.method == "DELETE" && !auth.authenticated'];
  expect((await cli(["prove", "site", ...never], packed)).stdout).toMatch(/^proved/);
  expect((await cli(["diff", "site", QUICKSTART], packed)).stdout).toContain("Now denied");

  files.write("packed/users.htpasswd", "ann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n");
  const policy = files.write(
    "packed/basic.yaml",
    "filters: {staff: {basic: {htpasswdFile: users.htpasswd}}}\nrules: [{expr: 'true', filters: [staff]}]",
  );
  const { admin } = await serving([policy], packed);
  expect((await fetch(`${admin}/healthz`)).status).toBe(200);
  const { origin } = await running([policy], packed);
  const statusWith = async (password) =>
    (await fetch(origin, { headers: { authorization: `Basic ${btoa(`ann:${password}`)}` } }))
      .status;
  expect([await statusWith("secret"), await statusWith("guess")]).toEqual([200, 401]);

  expect(await (await fetch((await playing([], packed)).origin)).text()).toContain("playground");
});

test("an install is small, and has the manual and the licences of what it bundles", () => {
  const root = files.path("packed/node_modules");
  const paths = readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`);
  const bytes = paths.reduce((sum, path) => sum + statSync(path).blocks * 512, 0);
  expect(bytes).toBeLessThan(MAX_INSTALLED_BYTES);
  const linked = paths
    .filter((path) => /celgate\/(README|docs\/.*)\.md$/.test(path))
    .flatMap((page) =>
      Array.from(readFileSync(page, "utf8").matchAll(/\]\((?!https?:|#)([^)#]+)/g), ([, path]) =>
        resolve(dirname(page), path),
      ),
    );
  expect(linked).toContain(`${root}/celgate/docs/tutorial.md`);
  expect(linked.filter((path) => !paths.includes(path))).toEqual([]);
  expect(readFileSync(`${root}/celgate/build/dist/THIRD-PARTY-NOTICES.txt`, "utf8")).toMatch(
    /=== z3-solver .*\n\n.*\n?Copyright/,
  );
});

test(
  "from a git URL, it builds itself and replaces an earlier global install",
  async () => {
    await installGlobally("cloned-global", archive);
    await expectToGuard(await installGlobally("cloned-global", await repositoryWith("sources")));
  },
  SLOW,
);

test(
  "from a git URL, it installs locally too",
  async () => {
    // The test above has built the Wasm modules from source, which takes most of its time.
    const modules = readdirSync("build").filter((name) => /\.wasm(\.stamp)?$/.test(name));
    const source = await repositoryWith(
      "with-modules",
      modules.map((name) => `build/${name}`),
    );
    await expectToGuard(await installLocally("cloned", source));
  },
  SLOW,
);
