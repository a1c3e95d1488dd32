import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import { extname, join } from "node:path";
import { claimPort } from "../local/envoy-process.js";
import { causeOf, readBytes, writeAtomically } from "../node/files.js";
import { packagePath } from "../node/package.js";
import { START_FILE } from "../playground/state.js";
import { LOOPBACK } from "../render/envoy-parts.js";
import { UserError } from "../source/diagnostic.js";
import type { InputOptions } from "./inputs.js";
import { ExitCode, say } from "./output.js";
import { startFrom } from "./playground-start.js";
import { stopSignal } from "./signals.js";

interface PlaygroundOptions extends InputOptions {
  readonly port: number;
  readonly output?: string;
}

/** The content of each of the page's files, by its name. */
type Page = ReadonlyMap<string, Uint8Array | string>;

const INDEX = "index.html";
const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".json": "application/json",
  ".wasm": "application/wasm",
};
/** Another site could point a name of its own at this address, and then read the user's policy. */
const LOCAL_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;

function pageWith(start: object | null): Page {
  const folder = packagePath("build", "playground");
  const files = readdirSync(folder).map((name) => [name, readBytes(join(folder, name))] as const);
  return new Map<string, Uint8Array | string>(files).set(START_FILE, JSON.stringify(start));
}

function writePage(page: Page, folder: string): void {
  const isEarlierPage = [START_FILE, "celgate.wasm"].every((name) =>
    existsSync(join(folder, name)),
  );
  const taken = [...page.keys()].map((name) => join(folder, name)).find(existsSync);
  if (taken && !isEarlierPage)
    throw new UserError(`${taken} is there already; nothing was written`);
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new UserError(`cannot write to ${folder}: ${causeOf(error)}`);
  }
  for (const [name, content] of page) writeAtomically(join(folder, name), content);
  say(`wrote the page to ${folder}; any static web server can serve it`);
}

function serving(page: Page): RequestListener {
  return ({ url = "/", headers: { host = "" } }, response) => {
    const name = url.replace(/^\/|\?.*/gs, "") || INDEX;
    const content = page.get(name);
    if (!LOCAL_HOST.test(host)) response.writeHead(421).end("Open this page at 127.0.0.1.\n");
    else if (content === undefined) response.writeHead(404).end();
    else
      response
        .writeHead(200, {
          "content-type": TYPES[extname(name)] ?? "text/plain; charset=utf-8",
          "x-content-type-options": "nosniff",
          "cache-control": "no-cache",
        })
        .end(content);
  };
}

export async function playground(
  inputs: readonly string[],
  options: PlaygroundOptions,
): Promise<ExitCode> {
  const start = inputs.length ? startFrom(inputs, options) : null;
  if (start === undefined) return ExitCode.Finding;
  const page = pageWith(start);
  if (options.output !== undefined) {
    writePage(page, options.output);
    return ExitCode.Success;
  }
  const port = await claimPort(options.port);
  const server = createServer(serving(page));
  const stopped = once(stopSignal(), "abort");
  await once(server.listen(port, LOOPBACK), "listening");
  const listening = `http://${LOOPBACK}:${port}`;
  console.log(options.json ? JSON.stringify({ listening }) : `listening on ${listening}`);
  await stopped;
  server.close().closeAllConnections();
  return ExitCode.Success;
}
