// npm run demo:mcp: the official MCP client and server, with `celgate run` between them.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import {
  Client,
  StreamableHTTPClientTransport,
  UnauthorizedError,
} from "@modelcontextprotocol/client";
import { listenOnLoopback } from "../../build/src/local/echo.js";
import { claimPort } from "../../build/src/local/envoy-process.js";
import { mcpProvider, SignIn } from "./login.js";
import { shopServer } from "./server.js";

const providerServer = createServer();
const [provider, shop] = await Promise.all([providerServer, shopServer()].map(listenOnLoopback));
providerServer.on("request", mcpProvider(provider.url.origin).callback());

const url = new URL(`http://127.0.0.1:${await claimPort(0)}/mcp`);
const [command, policy] = ["../../build/dist/celgate.js", "policy.yaml"].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const flags = ["--port", url.port, "--upstream", shop.url.origin];
const data = ["--set", `issuer=${provider.url.origin}`, "--set", `server=${url}`];
const celgate = spawn(process.execPath, [command, "run", policy, ...flags, ...data], {
  stdio: ["ignore", "pipe", "inherit"],
});
const exited = once(celgate, "exit");

const authProvider = new SignIn("alice");
const newTransport = () => new StreamableHTTPClientTransport(url, { authProvider });
const client = new Client({ name: "demo", version: "1.0.0" });

/**
 * Does it, and once more if the user had to sign in for it.
 * @template T
 * @param {() => Promise<T>} act
 * @returns {Promise<T>}
 */
async function signedIn(act) {
  try {
    return await act();
  } catch (error) {
    if (!(error instanceof UnauthorizedError)) throw error;
    console.log(
      `  celgate sends the client to the provider, and Alice grants: ${authProvider.asked.at(-1)}`,
    );
    await newTransport().finishAuth(authProvider.answer);
    return act();
  }
}

/** @returns {Promise<void>} */
async function list() {
  const { tools } = await client.listTools();
  console.log(`tools/list\n  ${tools.map(({ name }) => name).join(", ")}`);
}

/**
 * @param {string} name
 * @param {Record<string, unknown>} given
 * @returns {Promise<void>}
 */
async function call(name, given) {
  console.log(`${name} ${JSON.stringify(given)}`);
  const text = await signedIn(() => client.callTool({ name, arguments: given })).then(
    ({ content }) => content[0].text,
    (error) => `refused: ${/"message":"(.*?)"/.exec(error.message)?.[1] ?? error.message}`,
  );
  console.log(`  ${text}`);
}

try {
  const stopped = exited.then(() => Promise.reject(new Error("`celgate run` has stopped")));
  await Promise.race([once(celgate.stdout, "data"), stopped]);
  console.log("The server has three tools: find_order, refund and delete_customer.\n\nconnect");
  await signedIn(() => client.connect(newTransport()));
  await list();
  await call("find_order", { id: 7 });
  await call("refund", { amount: 40 });
  await list();
  await call("refund", { amount: 4000 });
  await call("delete_customer", { name: "bob" });
} catch (error) {
  console.error(`celgate: the demo has failed: ${error.message}`);
  process.exitCode = 1;
} finally {
  await client.close();
  celgate.kill();
  await Promise.all([exited, provider.close(), shop.close()]);
}
