// The official SDK as client and as server, with a real provider, through a real Envoy.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import * as second from "@modelcontextprotocol/client";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { mcpProvider, SignIn } from "../../../examples/mcp/login.js";
import { shopServer, withTools } from "../../../examples/mcp/server.js";
import { listenOnLoopback } from "../../../src/local/echo.js";
import { claimPort } from "../../../src/local/envoy-process.js";
import { deployed, startEnvoy } from "../../support/envoy.js";

const providerServer = createServer();
const provider = await listenOnLoopback(providerServer);
providerServer.on("request", mcpProvider(provider.url.origin).callback());
afterAll(provider.close);

/** Version 1, with sessions. */
function firstServer(enableJsonResponse) {
  const sessions = new Map();
  return createServer(async (request, response) => {
    let transport = sessions.get(request.headers["mcp-session-id"]);
    if (!transport) {
      transport = new StreamableHTTPServerTransport({
        enableJsonResponse,
        sessionIdGenerator: randomUUID,
        onsessioninitialized: (id) => sessions.set(id, transport),
      });
      await withTools(new McpServer({ name: "shop", version: "1" })).connect(transport);
    }
    await transport.handleRequest(request, response);
  });
}

const first = { Client, StreamableHTTPClientTransport };
const PINNED = { versionNegotiation: { mode: { pin: "2026-07-28" } } };

test.each([
  ["version 1, with event streams", first, {}, () => firstServer(false)],
  ["version 1, with JSON", first, {}, () => firstServer(true)],
  ["version 2, in the revision of 2025", second, {}, shopServer],
  ["version 2, in the revision of 2026", second, PINNED, shopServer],
])("%s: discovery, login, a filtered list, calls and refusals", async (_, sdk, options, serve) => {
  const port = await claimPort(0);
  const url = new URL(`http://127.0.0.1:${port}/mcp`);
  const policy = readFileSync("examples/mcp/policy.yaml", "utf8")
    .replace("http://127.0.0.1:10003", provider.url.origin)
    .replace("http://localhost:10000/mcp", url.href);
  const server = serve();
  const seen = [];
  server.prependListener("request", ({ method, headers }) =>
    seen.push(headers["mcp-name"] ?? method),
  );
  const upstream = await listenOnLoopback(server);
  const proxy = await startEnvoy({
    listeners: { main: deployed(policy) },
    ports: { main: port },
    upstream,
  });
  onTestFinished(proxy.stop);

  const authProvider = new SignIn("alice");
  const client = new sdk.Client({ name: "test", version: "1" }, options);
  const errors = [];
  onTestFinished(() => client.close());
  let transport;
  const connect = () => {
    transport = new sdk.StreamableHTTPClientTransport(url, { authProvider });
    return client.connect(transport);
  };
  const afterLogin = async (act) => {
    await expect(act()).rejects.toThrow(/Unauthorized/);
    await transport.finishAuth(
      sdk === first ? authProvider.answer.get("code") : authProvider.answer,
    );
    return act();
  };
  const listed = async () => (await client.listTools()).tools.map(({ name }) => name);
  const call = async (name, given) =>
    (await client.callTool({ name, arguments: given })).content[0].text;

  await afterLogin(connect);
  client.onerror = (error) => errors.push(error.message);
  expect(await listed()).toEqual(["find_order"]);
  expect(await call("find_order", { id: 7 })).toBe("order 7 was delivered");
  expect(errors).toEqual([]);

  expect(await afterLogin(() => call("refund", { amount: 100 }))).toBe("refunded 100");
  expect(authProvider.asked.at(-1)).toMatch("support");
  expect(await listed()).toContain("refund");
  for (const [name, given] of [
    ["refund", { amount: 101 }],
    ["delete_customer", { name: "bob" }],
  ])
    await expect(call(name, given)).rejects.toThrow("the policy does not allow this call");
  expect(await listed()).not.toContain("delete_customer");

  await transport.terminateSession();
  if (sdk === first) expect(seen).toEqual(expect.arrayContaining(["GET", "DELETE"]));
  if (options === PINNED) expect(seen).toEqual(expect.arrayContaining(["find_order", "refund"]));
});

test("`npm run demo:mcp` shows what the manual says", async () => {
  const demo = spawn(process.execPath, ["examples/mcp/demo.js"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  onTestFinished(() => demo.kill());
  const [output, [code]] = await Promise.all([text(demo.stdout), once(demo, "close")]);
  expect([code, output]).toEqual([0, expect.stringContaining("refunded 40")]);
  expect(readFileSync("docs/mcp.md", "utf8")).toContain(output);
});
