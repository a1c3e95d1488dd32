import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { LOOPBACK } from "../render/envoy-parts.js";

/** More than Envoy lets through, so that the limit that a user meets is Envoy's. */
const MAX_HEADER_BYTES = 128 << 10;

export interface Listening {
  readonly url: URL;
  close(): Promise<void>;
}

export async function listenOnLoopback(server: Server): Promise<Listening> {
  await once(server.listen(0, LOOPBACK), "listening");
  return {
    url: new URL(`http://${LOOPBACK}:${(server.address() as AddressInfo).port}`),
    close: async () => {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

/** An upstream that shows what reached it. */
export function startEcho(): Promise<Listening> {
  const server = createServer(
    { maxHeaderSize: MAX_HEADER_BYTES, joinDuplicateHeaders: true, keepAliveTimeout: 0 },
    (request, response) => {
      const { method, url: path, headers } = request;
      request.resume().on("end", () => {
        response.writeHead(200, {
          "content-type": "application/json",
          "x-content-type-options": "nosniff",
        });
        response.end(`${JSON.stringify({ method, path, headers })}\n`);
      });
    },
  );
  return listenOnLoopback(server);
}
