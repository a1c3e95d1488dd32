import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { extname } from "node:path";
import { claimPort } from "../local/envoy-process.js";
import { readBytes } from "../node/files.js";
import { packagePath } from "../node/package.js";
import { LOOPBACK } from "../render/envoy-parts.js";
import { ExitCode } from "./output.js";
import { stopSignal } from "./signals.js";

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".wasm": "application/wasm",
};

/** The page's own files, by their paths. Nothing else is served. */
function pageFiles(): Map<string, string> {
  const folder = packagePath("build", "playground");
  return new Map(
    readdirSync(folder).map((name) => [
      name === "index.html" ? "/" : `/${name}`,
      `${folder}/${name}`,
    ]),
  );
}

export async function playground(options: { readonly port: number }): Promise<ExitCode> {
  const files = pageFiles();
  const port = await claimPort(options.port);
  const server = createServer((request, response) => {
    const file = files.get(request.url?.split("?")[0] ?? "");
    if (!file) response.writeHead(404).end();
    else
      response
        .writeHead(200, {
          "content-type": TYPES[extname(file)] ?? "text/plain",
          "x-content-type-options": "nosniff",
        })
        .end(readBytes(file));
  });
  const stopped = once(stopSignal(), "abort");
  await once(server.listen(port, LOOPBACK), "listening");
  console.log(`listening on http://${LOOPBACK}:${port}`);
  await stopped;
  server.close().closeAllConnections();
  return ExitCode.Success;
}
