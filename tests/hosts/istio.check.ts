// npm run test:istio: our manifests, through Istio's control plane, into a stock Envoy.

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { modulePath } from "../../src/node/platform.js";
import { cli } from "../support/cli.js";
import { curl } from "../support/curl.js";
import { mutualTls, scratch } from "../support/files.js";
import { resource } from "../support/manifests.js";
import { call } from "../support/mcp.js";
import { startRegistry } from "../support/registry.js";
import { httpService, sha256 } from "../support/services.js";
import { bearer, signer } from "../support/tokens.js";
import { istio, startGateway } from "./mesh.js";
import { definitions } from "./programs.js";
import { expectEnforced, policyWith, render, run } from "./support.js";

const files = scratch();
const tls = mutualTls(files);
const key = signer("RS256");
const keysOverTls = await httpService(() => ({ body: JSON.stringify({ keys: [key.jwk] }) }), {
  key: readFileSync(tls.server.key),
  cert: readFileSync(tls.server.cert),
});
const FLAGS = ["--module", `file://${modulePath("celgate.wasm")}`, "-l", "app=gw"];

test("it allows, denies, fetches keys and calls out", async () => {
  const port = await startGateway(
    files,
    await render(files, "istio", policyWith(), ...FLAGS, "--proxy", "gateway"),
  );
  await expectEnforced(files, port, "hello", "");
});

test("with the EnvoyFilter, a service gets a body that is larger than Envoy's own buffer", async () => {
  const port = await startGateway(
    files,
    await render(files, "istio", policyWith({ maxBytes: 3 << 20 }), ...FLAGS, "--proxy", "gateway"),
  );
  const upload = "0123456789".repeat(250_000);
  await expectEnforced(files, port, upload, upload);
});

test("with the module for MCP, a call is decided by its arguments", async () => {
  const policy = {
    mcp: { path: "/mcp", resource: "https://tools.example.com/mcp" },
    rules: [{ expr: 'mcp.tool == "refund" && mcp.arguments.amount <= 100', action: "allow" }],
  };
  const flags = ["--module", `file://${modulePath("celgate-mcp.wasm")}`, "-l", "app=gw"];
  const port = await startGateway(
    files,
    await render(files, "istio", policy, ...flags, "--proxy", "gateway"),
  );
  const statusOf = async (amount) => {
    const options = ["--json", JSON.stringify(call("refund", { amount }))];
    return (await curl(`http://127.0.0.1:${port}`, "/mcp", { options })).status;
  };
  await expect.poll(() => statusOf(100), { timeout: 20_000 }).toBe(200);
  expect(await statusOf(101)).toBe(403);
});

test("a plugin for sidecars does nothing on a gateway, which is why `render` asks", async () => {
  const port = await startGateway(
    files,
    await render(files, "istio", { default: "deny" }, ...FLAGS),
  );
  expect((await curl(`http://127.0.0.1:${port}`, "/")).status).toBe(200);
});

// Roots come from Istio's agent, which does not run here.
test("a callout speaks TLS", async () => {
  const manifests = [
    resource("Filter", "jwt", { JWT: { jwksURI: keysOverTls.url, insecureTLS: true } }),
    resource("FilterPolicy", "all", { rules: [{ filters: [{ name: "jwt" }] }] }),
  ];
  const port = await startGateway(
    files,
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
      "--waypoint",
      "waypoint",
    ],
    [
      "istio",
      everything(),
      ...image,
      "--pull-secret",
      "pull",
      "--replicas",
      "2",
      "-l",
      "a=b",
      "--tcp-port",
      "6379",
    ],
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
