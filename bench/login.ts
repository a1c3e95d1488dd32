// A logged-in request, with the service in this process.
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { serviceSettingsOf } from "../src/model/service.js";
import { policyClusters } from "../src/render/envoy-clusters.js";
import { LOOPBACK } from "../src/render/envoy-parts.js";
import { randomText } from "../src/service/digest.js";
import { createLog } from "../src/service/log.js";
import { startService } from "../src/service/service.js";
import { withEnvoy } from "./envoy.js";
import { CLIENT_ID } from "./provider.js";
import { ANONYMOUS_HEADERS, celgate, NO_FILTER, policyFrom, type Workload } from "./workloads.js";

const HOST = "shop.localhost";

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

export const LEASED = "celgate, a session under a lease";

export async function startSession(
  envoy: string,
  issuer: string,
  leased: boolean,
): Promise<{ workload: Workload; close: () => Promise<void> }> {
  process.env.BENCH_SECRET ??= randomText();
  const oauth2 = {
    issuer,
    clientID: CLIENT_ID,
    clientSecret: { env: "BENCH_SECRET" },
    origins: [`http://${HOST}`],
    lease: leased ? undefined : "0s",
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
  const anonymous: Workload = {
    ...NO_FILTER,
    name: leased ? LEASED : "celgate, a session with no lease",
    filters: () => [celgate(document)],
    clusters: () => policyClusters(policy, { urls: [service.url] }),
    heavy: !leased,
    servicePid: process.pid,
  };
  const cookie = await withEnvoy([envoy], anonymous, ({ port }) => logIn(port)).catch(
    async (error) => {
      await service.stop();
      throw error;
    },
  );
  const headers = [...ANONYMOUS_HEADERS, `:authority: ${HOST}`, `cookie: ${cookie}`];
  return { workload: { ...anonymous, headers }, close: () => service.stop() };
}
