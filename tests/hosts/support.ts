// Builds Istio's and Envoy Gateway's code into build/hosts, and has what their tests share.
import { execFile, execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { cli } from "../support/cli.js";
import { curl } from "../support/curl.js";
import { grpcService, httpService, option, sha256 } from "../support/services.js";
import { bearer, ISSUER, signer } from "../support/tokens.js";

const ISTIO = "istio.io/istio@v0.0.0-20260827124520-eed52ebb66ad";
const ENVOY_GATEWAY = "github.com/envoyproxy/gateway@v1.9.1";
const FOLDER = resolve("build/hosts");

export const run = promisify(execFile);
const go = (cwd, ...args) =>
  execFileSync("go", args, { cwd, stdio: ["ignore", "pipe", "inherit"] });

function sourceOf(module) {
  mkdirSync(FOLDER, { recursive: true });
  return JSON.parse(go(FOLDER, "mod", "download", "-json", module)).Dir;
}

/** Our program goes into a copy of the module, whose own go.sum then pins all else. */
function build(name, module) {
  const copy = join(FOLDER, module.replace(/\W/g, "-"));
  if (!existsSync(copy)) {
    console.error(`building ${module}, which takes some minutes the first time`);
    execFileSync("cp", ["-R", sourceOf(module), copy]);
    execFileSync("chmod", ["-R", "u+w", copy]);
  }
  cpSync(`tests/hosts/${name}`, join(copy, "celgate"), { recursive: true });
  go(copy, "build", "-buildvcs=false", "-o", join(FOLDER, name), "./celgate");
  return join(FOLDER, name);
}

export const istioProgram = () => build("istio", ISTIO);
export const envoyGatewayProgram = () => build("envoy-gateway", ENVOY_GATEWAY);

export function definitions() {
  const folder = join(sourceOf(ENVOY_GATEWAY), "charts/gateway-helm/charts/crds/crds/generated");
  const ours = readdirSync(folder).filter((name) => /envoy(extension|patch)/.test(name));
  return [
    join(sourceOf(ISTIO), "manifests/charts/base/files/crd-all.gen.yaml"),
    ...ours.map((name) => join(folder, name)),
  ];
}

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
