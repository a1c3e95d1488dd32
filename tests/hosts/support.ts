// What the tests of Istio and of Envoy Gateway share.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect } from "vitest";
import { cli } from "../support/cli.js";
import { curl } from "../support/curl.js";
import { grpcService, httpService, option, sha256 } from "../support/services.js";
import { bearer, ISSUER, signer } from "../support/tokens.js";

export const run = promisify(execFile);

export async function render(files, host, policy, ...flags) {
  const { stdout, stderr, code } = await cli([
    "render",
    host,
    files.write("policy.json", JSON.stringify(policy)),
    ...flags,
  ]);
  expect(code, stderr).toBe(0);
  return stdout;
}

const key = signer("RS256");
const keys = await httpService(() => ({ body: JSON.stringify({ keys: [key.jwk] }) }));
const http = await httpService(({ body }) => ({ headers: { "x-seen": sha256(body) } }));
const grpc = await grpcService(() => ({
  status: { code: 0 },
  ok_response: { headers: [option("x-seen", "grpc")] },
}));

export function policyWith(body) {
  const filters = {
    jwt: { jwt: { issuer: ISSUER, audience: "shop", jwksURI: keys.url } },
    http: { external: { url: http.url, timeout: "5s", upstreamHeaders: ["x-seen"], body } },
    grpc: { external: { url: grpc.url, timeout: "5s", protocol: "grpc" } },
  };
  const rules = Object.keys(filters).map((name) => ({
    expr: `request.url_path == "/${name}"`,
    filters: [name],
  }));
  return { filters, rules: [{ expr: 'request.url_path == "/open"', action: "allow" }, ...rules] };
}

/** That `policyWith` allows, denies, fetches keys and calls out. `seen` is how much of an upload its service gets. */
export async function expectEnforced(files, port, upload, seen) {
  const send = (path, options) => curl(`http://127.0.0.1:${port}`, path, options);
  await expect.poll(async () => (await send("/open")).status, { timeout: 20_000 }).toBe(200);
  expect([(await send("/other")).status, (await send("/jwt")).status]).toEqual([403, 401]);
  expect((await send("/jwt", { headers: [await bearer(key.sign())] })).status).toBe(200);
  expect((await send("/grpc")).upstream.headers["x-seen"]).toBe("grpc");
  const posted = await send("/http", {
    options: ["--data-binary", `@${files.write("upload", upload)}`],
  });
  expect(posted.upstream.headers["x-seen"]).toBe(sha256(seen));
}
