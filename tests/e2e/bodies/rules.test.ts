// Rules on JSON bodies and forms, in a real Envoy.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { answerTo, session, statusesOf } from "../../support/crowd.js";
import { PROTOCOLS } from "../../support/curl.js";
import { deployed, ENVOY_VERSIONS, envoyOf, useEnvoy } from "../../support/envoy.js";
import { scratch } from "../../support/files.js";
import { allow, deny } from "../../support/policy.js";
import { digestUpstream, httpService, sha256 } from "../../support/services.js";

const MIB = 1 << 20;
const JSON_TYPE = { "content-type": "application/json" };
const ALICE = { ...JSON_TYPE, "x-api-key": "alice's" };
const files = scratch();
const slow = await httpService(({ headers }) => sleep(200, { status: headers.accept ? 403 : 200 }));
const scanner = await httpService(({ body }) => ({ status: body.includes("evil") ? 403 : 200 }));

const POLICY = {
  body: { maxBytes: 4096 },
  filters: {
    keys: { apiKey: { keys: { alice: { sha256: sha256("alice's") } } } },
    slow: { external: { url: slow.url, timeout: "10s", requestHeaders: ["accept"] } },
    scanner: { external: { url: scanner.url, timeout: "10s", body: { maxBytes: 8192 } } },
  },
  authenticate: ["keys"],
  rules: [
    allow("request.json.from == auth.subject && request.json.amount <= 1000", {
      name: "transfers",
      match: "/transfers",
    }),
    allow("request.json.amount <= 1000", { name: "open", match: "/open" }),
    allow("int(request.form.amount) <= 1000", { name: "form", match: "/form" }),
    deny("has(request.json.role)", { name: "no-role", match: "/profile" }),
    allow("auth.authenticated", { name: "profile", match: "/profile" }),
    allow("true", { match: "/header", headers: { "x-user": "request.json.from" } }),
    { name: "required", match: "/required", filters: ["slow"], require: "request.json.amount < 5" },
    {
      name: "step-up",
      match: "/step-up",
      filters: [{ name: "keys", when: "request.json.amount > 100" }],
      anonymous: true,
    },
    { name: "scanned", match: "/scanned", expr: "request.json.amount < 5", filters: ["scanner"] },
    allow("true", { match: "/stream" }),
  ],
};
const LARGE = { body: { maxBytes: 8 * MIB }, rules: [allow("request.json.amount <= 1000")] };

describe.each(ENVOY_VERSIONS)("on %s Envoy", (version) => {
  const proxy = useEnvoy(async () => ({
    program: await envoyOf(version),
    upstream: await digestUpstream(),
    listeners: {
      main: { ...deployed(POLICY), manager: { upgrade_configs: [{ upgrade_type: "websocket" }] } },
      continuing: { ...deployed(POLICY), manager: { proxy_100_continue: true } },
      large: { ...deployed(LARGE), listener: { per_connection_buffer_limit_bytes: 10 * MIB } },
    },
  }));

  /** By curl. A header with no value is left out. */
  function post(
    path,
    body,
    headers = JSON_TYPE,
    { listener = "main", options = [], ...more } = {},
  ) {
    const file = files.write(sha256(body), body);
    return proxy.send(listener, path, {
      headers: Object.entries(headers).flatMap(([name, values]) =>
        [values].flat().map((value) => `${name}:${value}`),
      ),
      options: ["--data-binary", `@${file}`, ...options],
      ...more,
    });
  }

  /** Over HTTP/2, with the body still to be written. */
  function upload(path, headers, { listener = "main", ...options } = {}) {
    const stream = session(proxy.ports[listener]).request(
      { ":method": "POST", ":path": path, ...headers },
      { endStream: false, ...options },
    );
    const chunks = [];
    stream.on("data", (chunk) => chunks.push(chunk));
    const write = (bytes) => new Promise((resolve) => stream.write(bytes, resolve));
    const upstream = async () => {
      if (!stream.readableEnded) await once(stream, "end");
      return JSON.parse(Buffer.concat(chunks));
    };
    return { stream, write, upstream, answer: answerTo(stream) };
  }

  describe.each(PROTOCOLS)("over %s", (protocol) => {
    test.each([
      ["with a length", {}],
      ["chunked", { "transfer-encoding": "chunked" }],
      ["after 100-continue", { expect: "100-continue" }],
    ])("a body %s is decided, and arrives as it was sent", async (_, more) => {
      const send = (body) => post("/transfers", body, { ...ALICE, ...more }, { protocol });
      const body = '{ "from": "al\\u0069ce",\n"amount": 1e3 }\n';
      expect((await send(body)).upstream.sha256).toBe(sha256(body));
      expect((await send('{"from": "alice", "amount": 1001}')).status).toBe(403);
      expect((await send('{"from": "bob", "amount": 1}')).status).toBe(403);
    });

    test("a form is decided", async () => {
      const send = (body) => post("/form", body, {}, { protocol });
      expect((await send("to=a+b&am%6Funt=1000")).status).toBe(200);
      expect((await send("amount=1001")).status).toBe(403);
    });

    test("the limit is exact, with a length or without", async () => {
      const padded = (size) => '{"amount": 1}'.padEnd(size);
      const detailsOf = async (size, hasLength) => {
        if (protocol === "http1.1") {
          const { status, details } = await post("/open", padded(size), {
            ...JSON_TYPE,
            ...(!hasLength && { "transfer-encoding": "chunked" }),
          });
          return details ?? status;
        }
        // Over HTTP/2, curl 7 may drop a reply that comes while it is still sending.
        const { stream, answer } = upload("/open", {
          ...JSON_TYPE,
          ...(hasLength && { "content-length": size }),
        });
        stream.end(padded(size));
        const reply = await answer;
        return reply["x-test-details"] ?? reply[":status"];
      };
      for (const hasLength of [true, false]) {
        expect(await detailsOf(4096, hasLength)).toBe(200);
        expect(await detailsOf(4097, hasLength)).toBe("celgate_body_too_large{open}");
      }
    });
  });

  test("a body in pieces, with trailers, is judged whole", async () => {
    for (const [end, status] of [
      ["}", 200],
      ["00}", 403],
    ]) {
      const { stream, write, answer, upstream } = upload("/open", JSON_TYPE, {
        waitForTrailers: true,
      });
      stream.on("wantTrailers", () => stream.sendTrailers({ checksum: "1" }));
      for (const piece of ['{"amo', 'unt": 10', "0"]) await write(piece).then(() => sleep(20));
      stream.end(end);
      expect((await answer)[":status"]).toBe(status);
      if (status === 200)
        expect(await upstream()).toEqual({
          sha256: sha256('{"amount": 100}'),
          trailers: { checksum: "1" },
        });
    }
  });

  test("so is one with trailers over HTTP/1.1", async () => {
    const socket = connect(proxy.ports.main, "127.0.0.1");
    onTestFinished(() => socket.destroy());
    const head = "POST /open HTTP/1.1\r\nhost: a\r\ncontent-type: application/json";
    socket.write(`${head}\r\ntransfer-encoding: chunked\r\n\r\nb\r\n{"amount":1\r\n`);
    await sleep(50);
    socket.write("5\r\n0000}\r\n0\r\nchecksum: 1\r\n\r\n");
    expect(String((await once(socket, "data"))[0])).toMatch(/^HTTP\/1.1 403/);
  });

  test("nothing gets in after the declared length", async () => {
    const body = '{"amount":1}';
    const { stream, write, answer } = upload("/open", {
      ...JSON_TYPE,
      "content-length": body.length,
    });
    let reply = "";
    stream.on("data", (chunk) => {
      reply += chunk;
    });
    await write(body);
    await answer;
    stream.end('{"amount":5000}');
    await new Promise((resolve) => stream.on("close", resolve));
    expect(reply).toBe("");
  });

  test("a listener with proxy_100_continue works for a client that stops waiting", async () => {
    const headers = { ...JSON_TYPE, expect: "100-continue" };
    const more = { listener: "continuing", options: ["--expect100-timeout", "0.2"] };
    expect((await post("/open", '{"amount":1}', headers, more)).status).toBe(200);
  });

  test.each([
    [{ "content-type": "" }, 415],
    [{ "content-type": "text/plain" }, 415],
    [{ "content-type": ["application/json", "application/json"] }, 415],
    [{ "content-type": "application/json; charset=utf-7" }, 415],
    [{ "content-type": "application/json; charset=utf-8; charset=utf-16" }, 415],
    [{ "content-type": "application/json; x=application/x-www-form-urlencoded" }, 415],
    [{ "content-type": "application/x-www-form-urlencoded+json" }, 415],
    [{ ...JSON_TYPE, "content-encoding": "br" }, 415],
    [{ ...JSON_TYPE, "content-encoding": ["identity", "gzip"] }, 415],
    [{ ...JSON_TYPE, connection: "upgrade", upgrade: "websocket" }, 400],
    [{ ...JSON_TYPE, "content-encoding": "identity" }, 200],
    [{ "content-type": 'Application/JSON;Charset="UTF-8"' }, 200],
    [{ "content-type": "application/merge-patch+json" }, 200],
  ])("the headers %j get %i", async (headers, status) => {
    expect((await post("/open", '{"amount":1}', headers)).status).toBe(status);
  });

  test("a wrong type or encoding does not skip a rule that denies", async () => {
    const body = '{"role":"admin"}';
    expect((await post("/profile", "{}", ALICE)).status).toBe(200);
    expect((await post("/profile", body, ALICE)).details).toBe("celgate_denied{no-role}");
    expect((await post("/profile", body, { ...ALICE, "content-type": "a/b" })).status).toBe(415);
    expect(
      await post("/profile", gzipSync(body), { ...ALICE, "content-encoding": "gzip" }),
    ).toMatchObject({
      status: 415,
      body: "the body must not be compressed",
      details: "celgate_unsupported_body{no-role}",
    });
  });

  describe("before any of the body has come", () => {
    test.each([
      ["a stranger", "/transfers", JSON_TYPE, 401],
      ["a wrong key", "/transfers", { ...JSON_TYPE, "x-api-key": "guess" }, 401],
      ["a stranger whom only a later rule refuses", "/profile", JSON_TYPE, 401],
      ["a caller whom a filter refuses", "/required", { ...JSON_TYPE, accept: "a" }, 403],
      [
        "a declared length that is too large",
        "/open",
        { ...JSON_TYPE, "content-length": 5000 },
        413,
      ],
      ["a wrong type", "/open", {}, 415],
    ])("%s is refused", async (_, path, headers, status) => {
      expect((await upload(path, headers).answer)[":status"]).toBe(status);
    });

    test("a request whose rule needs none reaches the upstream", async () => {
      const { stream, write, answer } = upload("/stream", JSON_TYPE);
      expect((await answer)[":status"]).toBe(200);
      const [echo] = await Promise.all([once(stream, "data"), write("{ no JSON")]);
      expect(String(echo)).toBe("{ no JSON");
    });
  });

  test("a header can come from the body", async () => {
    expect((await post("/header", '{"from":"bob"}')).upstream.user).toBe("bob");
    expect((await post("/header", '{"from":"bob\\r\\nx: y"}')).status).toBe(403);
  });

  test("`require` sees a body that came while a filter was called, or after that", async () => {
    for (const [amount, wait, status] of [
      [4, 0, 200],
      [5, 0, 403],
      [4, 400, 200],
      [5, 400, 403],
    ]) {
      const { stream, write, answer } = upload("/required", JSON_TYPE);
      await write('{"amount":');
      await sleep(wait);
      stream.end(`${amount}}`);
      expect((await answer)[":status"]).toBe(status);
    }
  });

  test("`when` can ask for a credential by the body", async () => {
    expect((await post("/step-up", '{"amount":100}')).status).toBe(200);
    expect((await post("/step-up", '{"amount":101}')).status).toBe(401);
    expect((await post("/step-up", '{"amount":101}', ALICE)).status).toBe(200);
  });

  test("a service gets the body that a rule has read", async () => {
    expect((await post("/scanned", '{"amount":1}')).status).toBe(200);
    expect((await post("/scanned", '{"amount":1,"a":"evil"}')).details).toMatch("filter_denied");
  });

  test("a body of 8 MiB is read, and arrives whole", async () => {
    const body = JSON.stringify({ pad: Array(8100).fill("a".repeat(1020)), amount: 7 });
    const reply = await post("/", body, JSON_TYPE, { listener: "large" });
    expect(reply.upstream.sha256).toBe(sha256(body));
  });

  test.each([
    ["[", 400, "the body nests too deeply"],
    ["[0,", 400, "the body nests too deeply"],
    ["{},", 413, "the body has too many values"],
  ])("megabytes of %s are refused", async (piece, status, body) => {
    const text = `[${piece.repeat(2 * MIB)}`;
    expect(await post("/", text, JSON_TYPE, { listener: "large" })).toMatchObject({ status, body });
  });

  test("stalled uploads keep nobody out, and end in 408", async () => {
    const client = session(proxy.ports.main);
    const stalled = Array.from({ length: 500 }, () => {
      const stream = client.request({ ":method": "POST", ":path": "/open", ...JSON_TYPE });
      stream.write('{"amount":');
      return answerTo(stream);
    });
    expect((await post("/open", '{"amount":1}')).status).toBe(200);
    expect(await statusesOf(stalled)).toEqual({ 408: 500 });
  });
});
