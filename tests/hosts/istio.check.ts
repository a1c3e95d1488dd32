// npm run test:istio: our manifests, through Istio's control plane, into a stock Envoy.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { modulePath } from "../../src/cel/machine.js";
import { startEcho } from "../../src/deploy/echo.js";
import { envoyCluster } from "../../src/deploy/envoy-clusters.js";
import { claimPort, EnvoyProcess } from "../../src/deploy/envoy-process.js";
import { cli } from "../support/cli.js";
import { curl } from "../support/curl.js";
import { mutualTls, scratch } from "../support/files.js";
import { documents, resource } from "../support/manifests.js";
import { startRegistry } from "../support/registry.js";
import { httpService, sha256 } from "../support/services.js";
import { bearer, signer } from "../support/tokens.js";
import { definitions, expectEnforced, istioProgram, policyWith, render, run } from "./support.js";

const istio = istioProgram();
const files = scratch();
const tls = mutualTls(files);
const key = signer("RS256");
const keysOverTls = await httpService(() => ({ body: JSON.stringify({ keys: [key.jwk] }) }), {
  key: readFileSync(tls.server.key),
  cert: readFileSync(tls.server.cert),
});
const FLAGS = ["--module", `file://${modulePath("celgate.wasm")}`, "-l", "app=gw"];

const networking = (kind, name, spec) =>
  resource(kind, `${name}.default`, spec, "networking.istio.io/v1alpha3");

function gatewayOn(port, upstream) {
  const alpn = {
    listener: {
      filterChain: {
        filter: {
          name: "envoy.filters.network.http_connection_manager",
          subFilter: { name: "istio.alpn" },
        },
      },
    },
  };
  return documents(
    networking("Gateway", "gw", {
      selector: { app: "gw" },
      servers: [
        { bind: "127.0.0.1", port: { number: port, name: "http", protocol: "HTTP" }, hosts: ["*"] },
      ],
    }),
    networking("ServiceEntry", "echo", {
      hosts: ["echo.test"],
      resolution: "STATIC",
      ports: [{ name: "http", number: Number(upstream.port), protocol: "HTTP" }],
      endpoints: [{ address: "127.0.0.1" }],
    }),
    networking("VirtualService", "echo", {
      hosts: ["*"],
      gateways: ["gw"],
      http: [{ route: [{ destination: { host: "echo.test" } }] }],
    }),
    networking("EnvoyFilter", "stock-envoy", {
      configPatches: [{ applyTo: "HTTP_FILTER", match: alpn, patch: { operation: "REMOVE" } }],
    }),
  );
}

/** Gives the gateway's port. */
async function startMesh(manifests) {
  const echo = await startEcho();
  onTestFinished(echo.close);
  const [port, xds] = [await claimPort(0), `127.0.0.1:${await claimPort(0)}`];
  const file = files.write("mesh.yaml", `${gatewayOn(port, echo.url)}---\n${manifests}`);
  const pilot = spawn(istio, ["serve", file, xds], {
    env: { ...process.env, PILOT_ENABLE_METADATA_EXCHANGE: "false" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const closed = once(pilot, "close");
  onTestFinished(() => pilot.kill() && closed);
  await Promise.race([
    closed,
    new Promise((resolve) =>
      pilot.stdout.on("data", (text) => /^serving/m.test(text) && resolve()),
    ),
  ]);
  const config = {
    node: {
      // With the address of a ServiceEntry's endpoint, it would take that endpoint's labels.
      id: "router~127.0.0.2~gw.default~default.svc.cluster.local",
      cluster: "gw",
      metadata: { NAMESPACE: "default", ISTIO_VERSION: "1.31.0", LABELS: { app: "gw" } },
    },
    dynamic_resources: {
      ads_config: { api_type: "GRPC", grpc_services: [{ envoy_grpc: { cluster_name: "xds" } }] },
      cds_config: { ads: {} },
      lds_config: { ads: {} },
    },
    static_resources: {
      clusters: [envoyCluster({ name: "xds", urls: [new URL(`http://${xds}`)], http2: true })],
    },
  };
  const envoy = await EnvoyProcess.start({
    command: [process.env.ENVOY_BIN],
    config,
    port,
    signal: AbortSignal.timeout(40_000),
  });
  onTestFinished(() => envoy.stop());
  return port;
}

test("it allows, denies, fetches keys and calls out", async () => {
  const port = await startMesh(
    await render(files, "istio", policyWith(), ...FLAGS, "--proxy", "gateway"),
  );
  await expectEnforced(files, port, "hello", "");
});

test("with the EnvoyFilter, a service gets a body that is larger than Envoy's own buffer", async () => {
  const port = await startMesh(
    await render(files, "istio", policyWith({ maxBytes: 3 << 20 }), ...FLAGS, "--proxy", "gateway"),
  );
  const upload = "0123456789".repeat(250_000);
  await expectEnforced(files, port, upload, upload);
});

test("a plugin for sidecars does nothing on a gateway, which is why `render` asks", async () => {
  const port = await startMesh(await render(files, "istio", { default: "deny" }, ...FLAGS));
  expect((await curl(`http://127.0.0.1:${port}`, "/")).status).toBe(200);
});

// Roots come from Istio's agent, which does not run here.
test("a callout speaks TLS", async () => {
  const manifests = [
    resource("Filter", "jwt", { JWT: { jwksURI: keysOverTls.url, insecureTLS: true } }),
    resource("FilterPolicy", "all", { rules: [{ filters: [{ name: "jwt" }] }] }),
  ];
  const port = await startMesh(
    await render(
      files,
      "istio",
      { apiVersion: "v1", kind: "List", items: manifests },
      ...FLAGS,
      "--proxy",
      "gateway",
    ),
  );
  expect(
    (await curl(`http://127.0.0.1:${port}`, "/", { headers: [await bearer(key.sign())] })).status,
  ).toBe(200);
});

test("Istio's agent takes the module from our image", async () => {
  const url = `${await startRegistry(files)}/celgate:v1`;
  const { stdout: digest } = await cli(["image", "--push", url]);
  const { stdout } = await run(istio, ["fetch", url]);
  expect(stdout).toContain(
    `${sha256(readFileSync(modulePath("celgate.wasm")))} ${digest.replace("sha256:", "")}`,
  );
});

test("every kind of object fits its published schema", async () => {
  const everything = (body, client) => {
    const policy = policyWith(body);
    Object.assign(policy.filters, {
      "Secure.Check": {
        external: {
          url: "https://authz.example.com",
          tls: { ca: tls.authority.cert, ...client },
          circuitBreakers: { maxRequests: 9 },
        },
      },
      hmac: { jwt: { issuer: "me", audience: "shop", hmacKey: { env: "KEY" } } },
      sso: {
        oauth2: {
          issuer: "https://id",
          clientID: "a",
          clientSecret: { env: "SECRET" },
          origins: ["https://shop"],
        },
      },
    });
    policy.rules.push({ expr: true, filters: ["Secure.Check", "hmac", "sso"] });
    return policy;
  };
  const [image, http] = [
    "oci://registry.example.com/celgate:v1",
    "https://example.com/celgate.wasm",
  ].map((url) => ["--module", url, "--service-image", "serve:1", "--access-log"]);
  const crds = definitions();
  const validate = (text) => run(istio, ["validate", files.write("objects.yaml", text), ...crds]);
  for (const [host, policy, ...flags] of [
    [
      "istio",
      everything({ maxBytes: 9 }, { certificate: tls.client.cert, key: tls.client.key }),
      ...image,
      "-l",
      "app=shop",
    ],
    [
      "istio",
      everything({ maxBytes: 9 }),
      ...http,
      "--target",
      "Gateway/edge",
      "--target",
      "Service/shop",
    ],
    ["istio", everything(), ...image, "--pull-secret", "pull", "--replicas", "2"],
    ["envoy-gateway", everything(), ...image, "--pull-secret", "pull", "--target", "Gateway/edge"],
    ["envoy-gateway", { rules: [] }, ...http, "--target", "HTTPRoute/shop"],
  ]) {
    const text = await render(files, host, policy, ...flags);
    await validate(text);
    await expect(validate(text.replace(/^spec:$/m, "spec:\n  unknown: 1"))).rejects.toThrow(
      "unknown",
    );
  }
}, 300_000);
