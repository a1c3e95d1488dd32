import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:http2";
import { connect as connectTcp } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { listenOnLoopback } from "../../../src/local/echo.js";
import { deployed, ENVOY_VERSIONS, envoyOf, useEnvoy } from "../../support/envoy.js";
import { digestUpstream, grpcService, httpService, sha256 } from "../../support/services.js";

const http = await httpService(({ body }) =>
  sleep(30, body.includes("evil") ? { status: 403 } : { headers: { "x-user": "alice" } }),
);
const grpc = await grpcService(() => sleep(30, {}));

const external = (more) => ({
  external: { url: http.url, timeout: "5s", upstreamHeaders: ["x-user"], ...more },
});
const POLICY = {
  filters: {
    none: external({}),
    partial: external({ body: { maxBytes: 4096, allowPartial: true } }),
    whole: external({ body: { maxBytes: 300_000 }, failureModeAllow: true }),
    raw: {
      external: {
        url: grpc.url,
        protocol: "grpc",
        timeout: "5s",
        body: { maxBytes: 100_000, allowPartial: true, asBytes: true },
      },
    },
  },
  rules: [
    ...["none", "partial", "whole", "raw"].map((name) => ({
      expr: `request.url_path.startsWith("/${name}")`,
      filters: [name],
    })),
    { expr: 'request.url_path == "/several"', filters: ["none", "raw", "partial"] },
    {
      expr: 'request.url_path == "/skipped"',
      filters: [{ name: "partial", when: "false" }],
      anonymous: true,
    },
  ],
};

/** Sends the pieces with a pause between them, in chunks or frames of their own. */
async function write(stream, pieces, pause) {
  for (const piece of pieces) {
    stream.write(piece);
    if (pause) await sleep(pause);
  }
}

const UPLOADS = {
  async "HTTP/1.1"(port, path, pieces, pause) {
    const sent = request({ host: "127.0.0.1", port, path, method: "POST", agent: false }).on(
      "error",
      () => {},
    );
    const answered = once(sent, "response");
    await write(sent, pieces, pause);
    sent.end();
    const [response] = await answered;
    return { status: response.statusCode, body: await text(response) };
  },
  async "HTTP/2"(port, path, pieces, pause, trailers) {
    const stream = openStream(port, path, {}, { waitForTrailers: trailers !== undefined });
    stream.on("wantTrailers", () => stream.sendTrailers(trailers));
    const answered = Promise.all([once(stream, "response"), text(stream)]);
    await write(stream, pieces, pause);
    stream.end();
    const [[headers], body] = await answered;
    return { status: headers[":status"], body };
  },
};

function openStream(port, path, headers, options) {
  const session = connect(`http://127.0.0.1:${port}`);
  onTestFinished(() => session.destroy());
  return session.request({ ":method": "POST", ":path": path, ...headers }, options);
}

const piecesOf = (count, size) =>
  Array.from({ length: count }, () => randomBytes(size).map((byte) => byte | 0x80));

describe.each(ENVOY_VERSIONS)("on %s Envoy", (version) => {
  const proxy = useEnvoy(async () => ({
    program: await envoyOf(version),
    upstream: await digestUpstream(),
    listeners: {
      main: deployed(POLICY),
      tight: { ...deployed(POLICY), listener: { per_connection_buffer_limit_bytes: 8192 } },
    },
  }));

  test("a chunk that overflows Envoy's buffer while a part is gathered slows the client, and gets no 413", async () => {
    const pieces = [...piecesOf(1, 3000), ...piecesOf(1, 200_000)];
    const { status, body } = await UPLOADS["HTTP/1.1"](proxy.ports.tight, "/partial", pieces, 50);
    expect(status).toBe(200);
    expect(JSON.parse(body).sha256).toBe(sha256(Buffer.concat(pieces)));
  });

  describe.each(Object.keys(UPLOADS))("over %s", (protocol) => {
    const upload = (...args) => UPLOADS[protocol](proxy.ports.main, ...args);

    test.each(
      ["/none", "/partial", "/raw", "/several", "/skipped"].flatMap((path) => [
        [path, 3, 1_000_000, 0],
        [path, 12, 1500, 12],
        [path, 4, 60_000, 45],
      ]),
    )(
      "%s: %i pieces of %i bytes, %i ms apart, arrive byte for byte",
      async (path, count, size, pause) => {
        const pieces = piecesOf(count, size);
        const { status, body } = await upload(path, pieces, pause);
        expect({ status, sha256: JSON.parse(body).sha256 }).toEqual({
          status: 200,
          sha256: sha256(Buffer.concat(pieces)),
        });
      },
    );

    test("each service gets its own share of the body", async () => {
      const pieces = piecesOf(3, 50_000);
      await upload("/several", pieces, 5);
      const whole = Buffer.concat(pieces);
      expect(sha256(grpc.seen.at(-1).request.http.raw_body)).toBe(
        sha256(whole.subarray(0, 100_000)),
      );
      expect(
        http.seen
          .slice(-2)
          .map(({ body, headers }) => [sha256(body), headers["x-envoy-auth-partial-body"]]),
      ).toEqual([
        [sha256(""), undefined],
        [sha256(whole.subarray(0, 4096)), "true"],
      ]);
    });

    test("a whole body is checked up to its last byte, and one byte more gets 413 despite failureModeAllow", async () => {
      const pieces = piecesOf(3, 100_000);
      expect(JSON.parse((await upload("/whole", pieces, 5)).body)).toEqual({
        sha256: sha256(Buffer.concat(pieces)),
        user: "alice",
      });
      expect(http.seen.at(-1).headers).toMatchObject({
        "content-length": "300000",
        "x-envoy-auth-partial-body": "false",
      });
      expect((await upload("/whole", ["fine", "evil"], 40)).status).toBe(403);
      expect((await upload("/whole", [...pieces, "x"], 5)).status).toBe(413);
    });
  });

  test.each([
    ["/whole", ["one", "two"]],
    ["/whole", []],
    ["/partial", piecesOf(2, 3000)],
    ["/none", ["one"]],
  ])("%s: trailers end a body, and arrive", async (path, pieces) => {
    const { body } = await UPLOADS["HTTP/2"](proxy.ports.main, path, pieces, 5, { "x-sum": "1" });
    expect(JSON.parse(body)).toEqual({
      sha256: sha256(Buffer.concat(pieces.map((piece) => Buffer.from(piece)))),
      trailers: { "x-sum": "1" },
      user: "alice",
    });
  });

  test("with allowPartial a gRPC stream is checked on its first message, and stays open", async () => {
    const stream = openStream(proxy.ports.main, "/partial/stream", {
      "content-type": "application/grpc",
    });
    for (const message of ["\0\0\0\0\x02hi", "\0\0\0\0\x03bye"]) {
      stream.write(message);
      expect(String((await once(stream, "data"))[0])).toBe(message);
    }
    expect(http.seen.at(-1)).toMatchObject({
      body: Buffer.from("\0\0\0\0\x02hi"),
      headers: { "x-envoy-auth-partial-body": "true" },
    });
  });

  test("a gRPC stream in which the client is silent goes on without a body, if a part will do", async () => {
    const stream = openStream(proxy.ports.main, "/partial/stream", {
      "content-type": "application/grpc",
    });
    expect((await once(stream, "response"))[0][":status"]).toBe(200);
    stream.write("late");
    expect(String((await once(stream, "data"))[0])).toBe("late");
  });
});

describe("a WebSocket upgrade", () => {
  const proxy = useEnvoy(async () => {
    const server = createServer().on("upgrade", (_, socket) => {
      socket
        .on("error", () => {})
        .write(
          "HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n",
        );
      socket.pipe(socket);
    });
    return {
      upstream: await listenOnLoopback(server),
      listeners: {
        main: {
          ...deployed(POLICY),
          manager: { upgrade_configs: [{ upgrade_type: "websocket" }] },
        },
      },
    };
  });

  test("is checked without waiting for a body", async () => {
    const socket = connectTcp(proxy.ports.main, "127.0.0.1");
    onTestFinished(() => socket.destroy());
    socket.write(
      "GET /whole/socket HTTP/1.1\r\nhost: a\r\nconnection: keep-alive, Upgrade\r\nupgrade: WebSocket\r\n\r\n",
    );
    const [reply] = await once(socket, "data");
    expect(String(reply)).toMatch(/^HTTP\/1.1 101 /);
    expect(http.seen.at(-1).path).toBe("/whole/socket");
    socket.write("frame");
    expect(String((await once(socket, "data"))[0])).toBe("frame");
  });
});
