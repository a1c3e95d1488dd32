// npm run bench:login: the CPU time of a logged-in request, and the memory of sessions.
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { say } from "../src/cli/output.js";
import { policyClusters } from "../src/deploy/envoy-clusters.js";
import { LOOPBACK } from "../src/deploy/envoy-process.js";
import { findEnvoy } from "../src/deploy/find-envoy.js";
import { serviceSettingsOf } from "../src/policy/filters/service.js";
import { randomText } from "../src/service/digest.js";
import { createLog } from "../src/service/log.js";
import { startService } from "../src/service/service.js";
import { MemoryStore } from "../src/service/store/memory.js";
import { startGrpcService } from "./grpc-service.js";
import { type Timing, timeRequests, withEnvoy } from "./measure.js";
import { CLIENT_ID, startProvider } from "./provider.js";
import {
  celgate,
  checkWorkloads,
  NO_FILTER,
  policyFrom,
  STANDARD_HEADERS,
  type Workload,
} from "./workloads.js";

const HOST = "shop.localhost";
const IN_PROXY_REQUESTS = 300_000;
const CALLING_REQUESTS = 20_000;
const SESSIONS = 100_000;
/** An access, a refresh and an ID token of 1 KB each. */
const SESSION_BYTES = 3000;
const HOUR_MS = 3_600_000;

/** Returns the session's cookie. */
async function logIn(port: number): Promise<string> {
  const visit = async (path: string, cookie: string): Promise<{ next: URL; cookie: string }> => {
    const headers = { host: HOST, accept: "text/html", cookie };
    const [reply] = (await once(get({ host: LOOPBACK, port, path, headers }), "response")) as [
      IncomingMessage,
    ];
    const { location, "set-cookie": cookies = [] } = reply.resume().headers;
    if (!location) throw new Error(`the login stopped at ${path} with ${reply.statusCode}`);
    const pairs = cookies
      .map((line) => line.replace(/;.*/, ""))
      .filter((pair) => !pair.endsWith("="));
    return { next: new URL(location, `http://${HOST}`), cookie: pairs.join("; ") };
  };
  const { next, cookie } = await visit("/", "");
  const [code, state] = ["nonce", "state"].map((name) => next.searchParams.get(name));
  return (await visit(`/.celgate/sso/callback?code=${code}&state=${state}`, cookie)).cookie;
}

async function timeSession(
  envoy: string,
  issuer: string,
  requests: number,
  lease?: string,
): Promise<Timing> {
  const oauth2 = {
    issuer,
    clientID: CLIENT_ID,
    clientSecret: { env: "BENCH_SECRET" },
    origins: [`http://${HOST}`],
    lease,
  };
  const document = { filters: { sso: { oauth2 } }, rules: [{ expr: true, filters: ["sso"] }] };
  const policy = policyFrom(document);
  const settings = serviceSettingsOf(policy);
  if (!settings) throw new Error("the policy needs no service");
  const service = await startService(settings, {
    address: LOOPBACK,
    port: 0,
    log: createLog("warn"),
  });
  try {
    const workload: Workload = {
      ...NO_FILTER,
      filters: () => [celgate(document)],
      clusters: () => policyClusters(policy, { urls: [service.url] }),
    };
    const cookie = await withEnvoy([envoy], workload, (_, port) => logIn(port));
    const headers = [
      ...STANDARD_HEADERS.filter((header) => !header.startsWith("authorization")),
      `:authority: ${HOST}`,
      `cookie: ${cookie}`,
    ];
    return await timeRequests(envoy, { ...workload, headers }, requests);
  } finally {
    await service.stop();
  }
}

async function sessionMebibytes(): Promise<number> {
  const store = new MemoryStore();
  const before = process.memoryUsage.rss();
  for (let i = 0; i < SESSIONS; i++)
    await store.create(`session:${randomText()}`, "s".repeat(SESSION_BYTES), HOUR_MS);
  return (process.memoryUsage.rss() - before) >> 20;
}

async function main(): Promise<void> {
  // First, as memory that the loads leave free would hide part of the growth.
  console.log(`${SESSIONS} sessions add ${await sessionMebibytes()} MiB.`);
  process.env.BENCH_SECRET = randomText();
  const envoy = await findEnvoy(say);
  const provider = await startProvider();
  const idle = await startGrpcService(() => ({ status: { code: 0 } }));
  try {
    const base = await timeRequests(envoy, NO_FILTER, IN_PROXY_REQUESTS);
    console.log(`A request with no filter takes ${base.envoy.toFixed(1)} µs.\n`);
    console.log(
      "| Filter | Added µs in Envoy | In the service | Requests a second |\n| --- | --: | --: | --: |",
    );
    const print = (name: string, { envoy: inEnvoy, service, perSecond }: Timing): void =>
      console.log(
        `| ${name} | ${(inEnvoy - base.envoy).toFixed(1)} | ${service.toFixed(1)} | ${perSecond.toFixed(0)} |`,
      );
    print("a session under a lease", await timeSession(envoy, provider.issuer, IN_PROXY_REQUESTS));
    print(
      "a session with no lease",
      await timeSession(envoy, provider.issuer, CALLING_REQUESTS, "0s"),
    );
    for (const workload of checkWorkloads("grpc", idle.url).filter(({ name }) =>
      name.startsWith("native"),
    ))
      print(workload.name, await timeRequests(envoy, workload, CALLING_REQUESTS));
  } finally {
    idle.close();
    await provider.close();
  }
}

await main().catch((error: Error) => {
  say(error.message);
  process.exitCode = 1;
});
