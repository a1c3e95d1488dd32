// Uploads that stall, that cannot arrive, or that try to get round a check of the body.

import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { answerTo, session, statusesOf } from "../../support/crowd.js";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { inWasm } from "../../support/hosts.js";
import { policyOf } from "../../support/policy.js";
import { httpService, sha256 } from "../../support/services.js";

const MIB = 1 << 20;
const KEY = { "x-api-key": "secret" };
const scanner = await httpService(({ body }) => ({ status: body.includes("evil") ? 403 : 200 }));
const slow = await httpService(() => sleep(300, {}));

const scan = (body) => ({ external: { url: scanner.url, timeout: "10s", body } });
const CHAINS = {
  keyed: ["key", "large"],
  large: ["large"],
  small: ["small"],
  hasty: ["hasty"],
  later: ["slow", "small"],
  callout: ["slow"],
};
const POLICY = {
  filters: {
    key: { apiKey: { keys: { a: { sha256: sha256("secret") } } } },
    slow: { external: { url: slow.url, timeout: "10s" } },
    large: scan({ maxBytes: 8 * MIB, idleTimeout: "1m" }),
    small: scan({ maxBytes: 1024 }),
    hasty: scan({ maxBytes: MIB, idleTimeout: "1s" }),
  },
  rules: Object.entries(CHAINS).map(([name, filters]) => ({
    name,
    expr: `request.url_path == "/${name}"`,
    filters,
  })),
};

const proxy = useEnvoy(() => {
  const main = { ...deployed(POLICY), listener: { per_connection_buffer_limit_bytes: 10 * MIB } };
  const unflagged = { ...deployed(POLICY), filters: [inWasm(policyOf(POLICY))] };
  unflagged.filters[0].typed_config.config.allow_on_headers_stop_iteration = false;
  const upgrade_configs = [{ upgrade_type: "websocket" }, { upgrade_type: "spdy/3.1" }];
  return {
    listeners: {
      main: { ...main, manager: { upgrade_configs } },
      narrow: {
        ...main,
        manager: { http2_protocol_options: { initial_stream_window_size: 65_536 } },
      },
      continuing: { ...main, manager: { proxy_100_continue: true } },
      unflagged,
    },
  };
});

function upload(path, headers, listener = "main") {
  const stream = session(proxy.ports[listener]).request({
    ":method": "POST",
    ":path": path,
    ...headers,
  });
  const write = (bytes) => new Promise((resolve) => stream.write(bytes, resolve));
  return { stream, write, answer: answerTo(stream) };
}

async function firstLine(text) {
  const socket = connect(proxy.ports.main, "127.0.0.1");
  onTestFinished(() => socket.destroy());
  socket.write(text);
  return String((await once(socket, "data"))[0]).split("\r\n")[0];
}

describe("without allowPartial the service sees the whole body", () => {
  test.each([
    [Buffer.alloc(5000), 413],
    ["evil", 403],
  ])("of a request that says it is a gRPC stream", async (rest, status) => {
    const checks = scanner.seen.length;
    const { stream, write, answer } = upload("/small", { "content-type": "application/grpc" });
    await write("\0\0\0\0\0");
    await sleep(700);
    stream.end(rest);
    expect((await answer)["x-test-details"]).toMatch(
      status === 413 ? /too_large/ : /filter_denied/,
    );
    expect(scanner.seen.slice(checks).map(({ body }) => body.length)).toEqual(
      status === 413 ? [] : [9],
    );
  });

  test.each([
    ["evil", "403"],
    ["a".repeat(2000), "413"],
  ])("of a request that says it is an upgrade", async (body, status) => {
    const head = `POST /small HTTP/1.1\r\nhost: a\r\nconnection: upgrade\r\nupgrade: websocket\r\ncontent-length: ${body.length}`;
    expect(await firstLine(`${head}\r\n\r\n${body}`)).toContain(status);
  });

  test("of which a part came while an earlier filter waited", async () => {
    const { stream, write, answer } = upload("/later");
    await write("ev");
    await sleep(600);
    stream.end("il");
    expect((await answer)["x-test-details"]).toBe("celgate_filter_denied{later:small}");
  });
});

describe("a wait that cannot end", () => {
  test("is not begun for an upgrade of any kind", async () => {
    const headers = ["connection: upgrade", "upgrade: spdy/3.1"];
    expect((await proxy.send("main", "/small", { headers })).status).toBe(200);
  });

  test("names the HTTP/2 window", async () => {
    const { stream, answer } = upload("/hasty", {}, "narrow");
    stream.end(Buffer.alloc(300_000));
    expect(await answer).toMatchObject({
      ":status": 408,
      "x-test-details": expect.stringMatching(/^celgate_body_timeout.*initial_stream_window_size/),
    });
  });

  test("names proxy_100_continue", async () => {
    const stream = upload("/hasty", { expect: "100-continue" }, "continuing");
    expect(await stream.answer).toMatchObject({
      ":status": 417,
      "x-test-details": expect.stringContaining("proxy_100_continue"),
    });
  });

  test("names the plugin's flag", async () => {
    expect((await proxy.send("unflagged", "/hasty", { options: ["-d", "x"] })).details).toContain(
      "allow_on_headers_stop_iteration",
    );
  });
});

describe("a stalled upload", () => {
  test("times out, while one that is merely slow does not", async () => {
    const [stalled, steady] = [upload("/hasty"), upload("/hasty")];
    await stalled.write("a");
    for (let i = 0; i < 8; i++) await steady.write("a").then(() => sleep(300));
    steady.stream.end();
    expect([(await stalled.answer)[":status"], (await steady.answer)[":status"]]).toEqual([
      408, 200,
    ]);
  });

  test("without a credential is refused before its body is read", async () => {
    const { answer } = upload("/keyed", { "content-length": 8_000_000 });
    expect((await answer)[":status"]).toBe(401);
  });

  test("makes way for other clients when memory is short", async () => {
    const stalled = [];
    for (let i = 0; i < 40; i++) {
      stalled.push(upload("/large", { "content-length": 8_000_000 }));
      await stalled[i].write(Buffer.alloc(7 * MIB));
    }
    await sleep(800);
    const good = upload("/keyed", KEY);
    good.stream.end(Buffer.alloc(8 * MIB));
    expect((await good.answer)[":status"]).toBe(200);
    expect((await proxy.send("main", "/callout")).status).toBe(200);
    for (const { stream } of stalled) stream.close();
    expect(Object.keys(await statusesOf(stalled.map(({ answer }) => answer)))).toEqual([
      "503",
      "reset",
    ]);
  });
});
