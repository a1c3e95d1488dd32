// Health and metrics, over plain HTTP.

import { createServer, type Server } from "node:http";
import type { Registry } from "prom-client";
import { HttpStatus } from "../../assembly/format/http-status.js";

/** `checkReady` throws while checks would fail. */
export function adminServer(registry: Registry, checkReady: () => Promise<void>): Server {
  const pages: ReadonlyMap<string, () => Promise<string>> = new Map([
    ["/healthz", async () => "ok\n"],
    ["/readyz", () => checkReady().then(() => "ok\n")],
    ["/metrics", () => registry.metrics()],
  ]);
  return createServer(async ({ url = "" }, response) => {
    const page = pages.get(url.replace(/\?.*/, ""));
    const send = (status: HttpStatus, body: string): void => {
      response.writeHead(status, { "content-type": registry.contentType }).end(body);
    };
    if (!page) return send(HttpStatus.NotFound, `try ${[...pages.keys()].join(", ")}\n`);
    await page().then(
      (body) => send(HttpStatus.Ok, body),
      ({ message }: Error) => send(HttpStatus.ServiceUnavailable, `${message}\n`),
    );
  });
}
