// Reads the manual's pages, and follows their commands as a reader would.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { parse as wordsOf } from "shell-quote";
import { expect } from "vitest";
import { parseAllDocuments } from "yaml";
import { cacheFolder } from "../../src/node/cache.js";
import { listening } from "./cli.js";
import { kubernetesProgram } from "./kubernetes.js";
import { startRegistry } from "./registry.js";

export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export const read = (page) => readFileSync(page, "utf8");

/** The page's fenced blocks. One whose first line is a comment with a file's name has that `name`. */
export function blocksOf(page) {
  return Array.from(
    read(page).matchAll(/^( *)```(\w*)\n(.*?)^\1```/gms),
    ([, indent, language, body]) => {
      const text = body.replace(new RegExp(`^${indent}`, "gm"), "");
      return { language, text, name: /^(?:#|\/\/) ([\w/.-]+\.\w+)\n/.exec(text)?.[1] };
    },
  );
}

/** These need a cluster, Docker or the internet. docs/tested.md says so. */
const NOT_RUN = /^(kubectl|istioctl|docker|func-e) /;
/** package.test.ts installs in this way, and the other is what runs this test. */
const RUN_ELSEWHERE = /^npm (install --global git\+|test\b)/;

class Reader {
  /** Of the last server that was started. */
  server;

  constructor(files, name) {
    this.files = files;
    this.folder = files.path(`${name}/work`);
    const home = files.path(name);
    files.write(
      `${name}/bin/celgate`,
      `#!/bin/sh\nexec node ${resolve("build/dist/celgate.js")} "$@"`,
      0o755,
    );
    mkdirSync(`${this.folder}/node_modules`, { recursive: true });
    symlinkSync(resolve("."), `${this.folder}/node_modules/celgate`);
    this.env = {
      ...process.env,
      HOME: home,
      XDG_CACHE_HOME: dirname(cacheFolder()),
      PATH: `${home}/bin:${process.env.PATH}`,
    };
  }

  write(name, text) {
    mkdirSync(dirname(`${this.folder}/${name}`), { recursive: true });
    writeFileSync(`${this.folder}/${name}`, text);
  }

  copy(from, to = from) {
    cpSync(from, `${this.folder}/${to}`, { recursive: true });
  }

  shell(command) {
    const options = { cwd: this.folder, env: this.env, encoding: "utf8", timeout: 120_000 };
    return spawnSync("bash", ["-o", "pipefail", "-c", command], options);
  }

  succeed(command) {
    const { status, stdout, stderr } = this.shell(command);
    expect(status, `${command}\n${stderr}`).toBe(0);
    return stdout;
  }

  /** A `diff` block is an edit of policy.yaml. */
  edit(diff) {
    const without = (mark) =>
      diff.replace(new RegExp(`^\\${mark}.*\n`, "gm"), "").replace(/^./gm, "");
    const policy = read(`${this.folder}/policy.yaml`);
    expect(policy).toContain(without("+"));
    this.write("policy.yaml", policy.replace(without("+"), without("-")));
  }

  /** In a `console` block, each command must print what follows it. `…` stands for any text. */
  compare(session) {
    for (const [, command, shown] of session.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
      const parts = shown.split("…\n").map((part) => part.replace(/[^\w\s]/g, "\\$&"));
      expect(this.shell(`{ ${command}\n} 2>&1`).stdout, command).toMatch(
        new RegExp(`^${parts.join("[^]*")}$`),
      );
    }
  }

  /** A server gets a free port, and loopback stands in for the issuer. */
  async start(args) {
    await this.server?.stop();
    this.shell("sed -i s,https://id.example.com,https://127.0.0.1:1, policy.yaml");
    const ports = args[0] === "serve" ? ["--admin-port", "0"] : [];
    this.server = await listening([...args, ...ports], { cwd: this.folder, env: this.env });
    this.server.origin = /^listening on (\S+)/.exec(this.server.output.stdout)[1];
  }

  async run(line) {
    const [command, comment] = line.split(/ +# /);
    const [program, ...args] = wordsOf(command);
    if (NOT_RUN.test(command) || RUN_ELSEWHERE.test(command)) return;
    if (command === "npm start")
      await this.start(JSON.parse(read("package.json")).scripts.start.split(" ").slice(2));
    else if (/^celgate (run|serve|playground)\b(?!.* -o )/.test(command)) await this.start(args);
    else if (program === "curl") {
      const local = command.replace("http://127.0.0.1:10000", this.server.origin);
      expect(this.succeed(`${local} -s --noproxy '*'`).split(" ")[1], command).toBe(
        comment.slice(0, 3),
      );
    } else if (program === "export")
      Object.assign(this.env, Object.fromEntries([args[0].split("=")]));
    else if (program === "envoy")
      this.succeed(`${process.env.ENVOY_BIN} --mode validate ${args.join(" ")}`);
    else if (program === "helm")
      this.succeed(command.replace("helm install", `${kubernetesProgram("helm")} template`));
    else if (program === "htpasswd")
      this.succeed(`echo password | ${command.replace(/-c(?! -b)/, "-c -i")}`);
    else if (command.startsWith("celgate image --push"))
      this.succeed(command.replace("registry.example.com", await startRegistry(this.files)));
    else if (command.includes("| kubectl apply")) {
      const objects = parseAllDocuments(this.succeed(command.split("| kubectl apply")[0]));
      expect(objects.map((object) => object.toJS().apiVersion)).toContainEqual(
        expect.stringMatching(/\.io\//),
      );
    } else this.succeed(command);
  }
}

export function hasCommands(page) {
  return blocksOf(page).some(({ language }) => /^(sh|console)$/.test(language));
}

/** `prepare` makes the files that the page takes for granted. */
export async function follow(page, files, prepare) {
  const reader = new Reader(files, page);
  prepare(reader);
  for (const { language, text, name } of blocksOf(page)) {
    if (name) reader.write(name, text);
    else if (language === "diff") reader.edit(text);
    else if (language === "console") reader.compare(text);
    else if (language === "sh")
      for (const line of text
        .replace(/\\\n/g, "")
        .replace(/\|\n +/g, "| ")
        .trim()
        .split("\n"))
        await reader.run(line);
  }
}
