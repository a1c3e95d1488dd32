// An MCP server's replies, in a real Envoy: lists in every framing, streams that stay open, and servers that misbehave.
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { pluginConfiguration } from "../../../src/bundle/bundle.js";
import { modulePath } from "../../../src/node/platform.js";
import { wasmFilter } from "../../../src/render/envoy-filter.js";
import { deployed, ENVOY_VERSIONS, envoyOf, startEnvoy, useEnvoy } from "../../support/envoy.js";
import { call, key, METADATA_URL, RESOURCE, rpc, SHOP_RULES, withMcp } from "../../support/mcp.js";
import { policyOf } from "../../support/policy.js";
import { httpService } from "../../support/services.js";
import { ISSUER } from "../../support/tokens.js";

const STREAM = { "content-type": "text/event-stream" };
const JSON_TYPE = { "content-type": "application/json" };
const tool = (name) => ({
  description: 'a "name": "find" ]}',
  name,
  inputSchema: { name: "find" },
});
const listOf = (...names) => ({
  jsonrpc: "2.0",
  id: 1,
  result: { tools: names.map(tool), nextCursor: "2" },
});
const [ALL, KEPT] = [listOf("drop", "find", "refund", "other"), listOf("find")].map((one) =>
  JSON.stringify(one),
);

let serve;
const server = await httpService((check, response) => serve(response, check));
const token = await key.sign({ aud: RESOURCE });

/** Sends each piece by itself, and then stays open if it is told to. */
const inPieces =
  (headers, pieces, staysOpen = false) =>
  async (response) => {
    response.writeHead(200, headers);
    for (const piece of pieces) {
      response.write(piece);
      await sleep(2);
    }
    if (!staysOpen) response.end();
  };

describe.each(ENVOY_VERSIONS)("on %s Envoy", (version) => {
  const proxy = useEnvoy(async () => ({
    program: await envoyOf(version),
    upstream: { url: new URL(server.url), close() {} },
    listeners: {
      main: {
        ...deployed(withMcp(SHOP_RULES)),
        manager: { upgrade_configs: [{ upgrade_type: "websocket" }] },
      },
    },
  }));

  async function open(json, headers = {}) {
    const sent = request({
      host: "127.0.0.1",
      port: proxy.ports.main,
      path: "/mcp",
      method: json ? "POST" : "GET",
      agent: false,
      headers: { authorization: `Bearer ${token}`, ...(json && JSON_TYPE), ...headers },
    });
    onTestFinished(() => sent.destroy());
    return (await once(sent.end(JSON.stringify(json)), "response"))[0];
  }

  const list = async (headers) => text(await open(rpc("tools/list"), headers));

  /** What has come of a response that stays open, once that ends with this text. */
  async function until(response, end) {
    let seen = "";
    for await (const chunk of response) {
      seen += chunk;
      if (seen.endsWith(end)) break;
    }
    return seen;
  }

  test("a list in JSON is filtered, with a length or a byte at a time", async () => {
    serve = () => ({
      headers: { ...JSON_TYPE, "content-length": ALL.length, etag: "a" },
      body: ALL,
    });
    expect(await list({ "accept-encoding": "gzip" })).toBe(KEPT);
    expect(server.seen.at(-1).headers["accept-encoding"]).toBe("identity");
    serve = inPieces(JSON_TYPE, ALL);
    expect(await list()).toBe(KEPT);
  });

  test.each(["\n", "\r\n", "\r"])("a list in an event stream with %j is filtered", async (end) => {
    const lines = (...all) => all.map((line) => line + end).join("");
    const progress = JSON.stringify({ jsonrpc: "2.0", method: "notifications/progress" });
    const before = lines(
      ": hello",
      "id: 1",
      "data:",
      "",
      "event: message",
      `data: ${progress}`,
      "",
    );
    const data = JSON.stringify(JSON.parse(ALL), null, 1)
      .split("\n")
      .map((line) => `data: ${line}`);
    const stream = before + lines("event: message", "id: 2", ...data, "");
    for (const pieces of [[stream], stream.match(/.{1,7}/gs)]) {
      serve = inPieces(STREAM, pieces);
      const got = await list();
      expect(got.startsWith(`${before}event: message\nid: 2\ndata: `)).toBe(true);
      expect(JSON.parse(/^data: (.*)\n\n\n?$/m.exec(got.slice(before.length))[1])).toEqual(
        JSON.parse(KEPT),
      );
    }
  });

  test("a list comes although its stream stays open", async () => {
    serve = inPieces(STREAM, [`data: ${ALL}\n\n`], true);
    expect(await until(await open(rpc("tools/list")), "\n\n")).toBe(`data: ${KEPT}\n\n`);
  });

  test("a list that a resumed stream replays is filtered", async () => {
    serve = inPieces(STREAM, [`id: 2\ndata: ${ALL}\n\n`], true);
    const response = await open(undefined, { "last-event-id": "1" });
    expect(await until(response, "\n\n")).toBe(`id: 2\ndata: ${KEPT}\n\n`);
  });

  test("a list in a batch is filtered, and no shared cache may keep one", async () => {
    const reply = (tools, cacheScope) =>
      JSON.stringify([{ id: 2, result: {} }, { result: { tools, cacheScope } }]);
    serve = () => ({
      headers: JSON_TYPE,
      body: reply([tool("find"), tool("drop"), {}, 7], "public"),
    });
    expect(await text(await open([rpc("ping"), rpc("tools/list")]))).toBe(
      reply([tool("find")], "private"),
    );
  });

  test("a list of 5,000 tools and several megabytes is filtered", async () => {
    const tools = Array.from({ length: 5000 }, (_, i) => ({
      name: `t${i}`,
      description: "a".repeat(1000),
    }));
    serve = () => ({
      headers: JSON_TYPE,
      body: JSON.stringify({ result: { tools: [...tools, tool("find")] } }),
    });
    expect(JSON.parse(await list())).toEqual({ result: { tools: [tool("find")] } });
  });

  test.each([
    ["a call", call("find")],
    ["a GET", undefined],
  ])("the stream of %s passes untouched, even half an event", async (_, json) => {
    const start = `data: ${ALL}\r\n\r\ndata: {"half`;
    serve = inPieces(STREAM, [start], true);
    expect(await until(await open(json), "half")).toBe(start);
  });

  test.each([
    ["is compressed all the same", { ...JSON_TYPE, "content-encoding": "gzip" }, gzipSync(ALL)],
    ["is cut short", JSON_TYPE, ALL.slice(0, -9)],
    ["is too long", JSON_TYPE, ALL.replace("a ", "a".repeat(9 << 20))],
    ["is too long for an event", STREAM, `data: ${ALL.replace("a ", "a".repeat(9 << 20))}\n\n`],
    ["is no JSON", STREAM, `data: tools ${ALL}\n\n`],
  ])("a list that %s becomes an error", async (_, headers, body) => {
    serve = () => ({ headers, body });
    expect(JSON.parse((await list()).replace("data: ", ""))).toEqual({
      jsonrpc: "2.0",
      id: 1,
      error: { code: -32603, message: "The gateway could not read the server's list of tools" },
    });
  });

  test("the server's own error passes, and one that resets harms no later request", async () => {
    serve = () => ({ status: 404, body: "no such session" });
    expect(await list()).toBe("no such session");
    serve = async (response) => {
      await inPieces(JSON_TYPE, [ALL.slice(0, 50)], true)(response);
      response.destroy();
    };
    await expect(list()).rejects.toThrow("aborted");
    serve = () => ({ headers: JSON_TYPE, body: ALL });
    expect(await list()).toBe(KEPT);
  });

  test("a WebSocket cannot carry calls past the rules", async () => {
    const root = `authorization: Bearer ${await key.sign({ aud: RESOURCE, scope: "root" })}`;
    const headers = [root, "connection: upgrade", "upgrade: websocket"];
    expect((await proxy.send("main", "/mcp", { headers })).status).toBe(400);
  });

  test("a challenge points to the metadata, which anybody can read", async () => {
    const challenge = (await proxy.send("main", "/mcp")).headers["www-authenticate"];
    expect(challenge).toBe(`Bearer realm="celgate", resource_metadata="${METADATA_URL}"`);
    const { headers, body } = await proxy.send("main", new URL(METADATA_URL).pathname);
    expect(headers).toMatchObject({ ...JSON_TYPE, "access-control-allow-origin": "*" });
    expect(JSON.parse(body)).toMatchObject({ resource: RESOURCE, authorization_servers: [ISSUER] });
  });
});

test("the module without MCP rejects a policy that has it", async () => {
  const configuration = JSON.stringify(pluginConfiguration(policyOf(withMcp(SHOP_RULES))));
  const main = [wasmFilter(configuration, modulePath("celgate.wasm"))];
  await expect(startEnvoy({ listeners: { main } })).rejects.toThrow("celgate-mcp.wasm");
});
