// Peers that hang, reset, redirect and answer nonsense. The last segment of a call's path says which.
import { once } from "node:events";
import { constants, createServer as createHttp2Server } from "node:http2";
import { createServer } from "node:net";
import { afterAll } from "vitest";

async function listening(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterAll(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

const reply = (status, body, ...headers) =>
  [`HTTP/1.1 ${status} X`, "connection: close", `content-length: ${body.length}`, ...headers]
    .map((line) => `${line}\r\n`)
    .join("")
    .concat("\r\n", body);
const says =
  (status, ...headers) =>
  (socket, body) =>
    socket.end(reply(status, body, ...headers));

/** Only `allow` is a whole 200 in good time. The others send its body too, where they send any. */
export const HTTP_MANNERS = {
  allow: says(200),
  deny: says(403),
  fail: says(500),
  empty: (socket) => socket.end(reply(204, "")),
  created: says(201),
  redirect: says(302, "location: http://127.0.0.1:1/allow"),
  loop: says(307, "location: /loop"),
  "grpc-error": says(200, "content-type: application/grpc", "grpc-status: 14"),
  hang: () => {},
  late: (socket, body) => setTimeout(says(500), 1000, socket, body),
  close: (socket) => socket.end(),
  reset: (socket) => socket.resetAndDestroy(),
  garbage: (socket) => socket.end("\x00\xff200 OK\r\n\r\n"),
  "half-head": (socket) => socket.end("HTTP/1.1 200 OK\r\ncontent-le"),
  "half-body": (socket, body) => socket.end(reply(200, `${body} `).slice(0, -1)),
  "only-continue": (socket) => socket.end("HTTP/1.1 100 Continue\r\n\r\n"),
  switch: (socket) => socket.write("HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n"),
  "two-lengths": says(200, "content-length: 1"),
  "huge-head": says(200, `x-big: ${"a".repeat(200_000)}`),
};

/** `allowed` gets the path of each call that it really allows. */
export async function hostileHttp(allowed, body = "") {
  return listening(
    createServer((socket) => {
      let head = "";
      socket.on("data", (chunk) => {
        if (head.includes("\r\n\r\n")) return;
        head += chunk.toString("latin1");
        if (!head.includes("\r\n\r\n")) return;
        const [method, path] = head.split(" ");
        const manner = path.split("/").at(-1);
        // The reply to a HEAD is whole without its body.
        if (manner === "allow" || (manner === "half-body" && method === "HEAD")) allowed.add(path);
        HTTP_MANNERS[manner](socket, body);
      });
    }),
  );
}

const GRPC = { ":status": 200, "content-type": "application/grpc" };
/** CheckResponses, whose first field is their status. */
const OK = Buffer.of(0x0a, 0);
const DENIED = Buffer.of(0x0a, 2, 0x08, 7);
const framed = (message) => Buffer.concat([Buffer.of(0, 0, 0, 0, message.length), message]);

const answers =
  (body, status = "0", head = GRPC) =>
  (stream) => {
    stream.respond(head, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": status }));
    stream.end(body);
  };

export const GRPC_MANNERS = {
  allow: answers(framed(OK)),
  deny: answers(framed(DENIED)),
  "ok-then-error": answers(framed(OK), "13"),
  "no-message": answers(Buffer.alloc(0)),
  "half-message": answers(framed(OK).subarray(0, -1)),
  garbage: answers(framed(Buffer.of(0xff, 0xff, 0xff))),
  "not-grpc": (stream) => {
    stream.respond({ ":status": 200, "content-type": "text/html" });
    stream.end("<p>ok");
  },
  "only-trailers": (stream) => stream.respond({ ...GRPC, "grpc-status": "0" }, { endStream: true }),
  "http-error": answers(framed(OK), "14", { ...GRPC, ":status": 503 }),
  redirect: (stream) => stream.respond({ ":status": 302, location: "/" }, { endStream: true }),
  hang: () => {},
  "ok-then-hang": (stream) => {
    stream.respond(GRPC);
    stream.write(framed(OK));
  },
  reset: (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR),
};

/** The request's path is found in the CheckRequest by `pattern`, whose one group is the manner. */
export async function hostileGrpc(allowed, pattern, manners = GRPC_MANNERS) {
  const server = createHttp2Server();
  server.on("stream", (stream) => {
    const chunks = [];
    stream.on("error", () => {}).on("data", (chunk) => chunks.push(chunk));
    stream.on("end", () => {
      const [path, manner] = pattern.exec(Buffer.concat(chunks).toString("latin1")) ?? [];
      if (stream.destroyed || stream.closed) return;
      if (manner === "allow") allowed.add(path);
      manners[manner ?? "garbage"](stream);
    });
  });
  return listening(server);
}
