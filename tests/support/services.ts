// Authorization services and upstreams on loopback. Each lasts as long as its test file.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createHttp2Server } from "node:http2";
import { createServer as createTlsServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { afterAll } from "vitest";
import { listenOnLoopback } from "../../src/local/echo.js";
import { startGrpcService } from "./grpc-service.js";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** `answer` gives `{status, headers, body}`, or takes the response in hand and gives nothing. */
export async function httpService(answer, tls) {
  const seen = [];
  const handle = async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    const check = {
      method: request.method,
      path: request.url,
      headers: request.headers,
      body,
      peer: request.socket.getPeerCertificate?.().subject?.CN,
    };
    seen.push(check);
    const reply = await answer(check, response);
    if (reply) response.writeHead(reply.status ?? 200, reply.headers).end(reply.body);
  };
  const options = { maxHeaderSize: 128 << 10, keepAliveTimeout: 0, ...tls };
  const { url, close } = await listenOnLoopback(
    (tls ? createTlsServer : createServer)(options, handle),
  );
  afterAll(close);
  return { url: tls ? `https://localhost:${url.port}` : url.origin, seen };
}

/** `answer` gives a CheckResponse or its bytes, or throws a gRPC status. */
export async function grpcService(answer) {
  const seen = [];
  const { url, close } = await startGrpcService((attributes, metadata) => {
    seen.push({ ...attributes, metadata });
    return answer(attributes.request.http, attributes);
  });
  afterAll(close);
  return { url, seen };
}

export const option = (key, value, more = {}) => ({ header: { key, value }, ...more });

/** An HTTP/2 upstream that reports what arrived. Under /stream it echoes as data comes. */
export async function digestUpstream() {
  const server = createHttp2Server();
  const sessions = new Set();
  server.on("session", (session) => sessions.add(session));
  server.on("stream", async (stream, headers) => {
    stream.on("error", () => {});
    stream.respond({ ":status": 200 });
    if (headers[":path"].includes("/stream")) return stream.pipe(stream);
    let trailers = null;
    stream.on("trailers", (received) => {
      trailers = { ...received };
    });
    const chunks = [];
    stream.on("data", (chunk) => chunks.push(chunk));
    stream.on("end", () =>
      stream.end(
        JSON.stringify({
          sha256: sha256(Buffer.concat(chunks)),
          trailers: trailers ?? undefined,
          user: headers["x-user"],
        }),
      ),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    for (const session of sessions) session.destroy();
    return promisify(server.close.bind(server))();
  };
  return { url: new URL(`http://127.0.0.1:${server.address().port}`), http2: true, close };
}

/** No server listens here. A port that was free a moment ago could go to another test's upstream, which allows. */
export const NOWHERE = "http://127.0.0.1:1";
