// What `render` prints for Envoy Gateway 1.10, against that version's CRDs in a real API server.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { newerExtensionDefinitions } from "../hosts/programs.js";
import { render } from "../hosts/support.js";
import { MODULE } from "../support/controller.js";
import { scratch } from "../support/files.js";
import { startCluster } from "../support/kubernetes.js";

const files = scratch();
const cluster = await startCluster(files);

test("backends fit its CRDs, and no patch is left", async () => {
  for (const path of newerExtensionDefinitions()) await cluster.apply(readFileSync(path, "utf8"));
  await cluster.kubectl("wait", "crd", "--all", "--for", "condition=established");
  const filters = {
    users: { jwt: { issuer: "https://id.example.com", audience: "shop" } },
    near: { external: { url: "http://authz:9001", protocol: "grpc" } },
    far: {
      external: {
        url: "https://192.0.2.7",
        tls: { ca: files.path("cluster-ca.crt"), serverName: "authz.example.com" },
      },
    },
    sso: { oauth2: { issuer: "https://id.example.com", clientID: "a", origins: ["https://shop"] } },
  };
  const policy = { filters, rules: [{ expr: true, filters: Object.keys(filters) }] };
  const flags = [
    "--module",
    MODULE,
    "--target",
    "Gateway/edge",
    "--service-image",
    "serve",
    "--name",
    "p",
  ];
  await cluster.apply(
    await render(files, "envoy-gateway", policy, ...flags, "--host-version", "1.10"),
  );
  const stored = (plural) =>
    cluster.send(`/apis/gateway.envoyproxy.io/v1alpha1/namespaces/default/${plural}`);
  const backends = Object.fromEntries(
    (await stored("backends")).items.map(({ metadata, spec }) => [metadata.name, spec]),
  );
  expect(backends).toMatchObject({
    "p-users": { tls: { sni: "id.example.com", wellKnownCACertificates: "System" } },
    "p-near": {
      endpoints: [{ fqdn: { hostname: "authz.default.svc.cluster.local", port: 9001 } }],
      appProtocols: ["gateway.envoyproxy.io/h2c"],
    },
    "p-far": { tls: { sni: "authz.example.com", caCertificateRefs: [{ name: "p-far" }] } },
  });
  const { spec } = await stored("envoyextensionpolicies/p");
  expect(spec.backends.map(({ backendRef }) => backendRef.name).sort()).toEqual(
    Object.keys(backends).sort(),
  );
  expect(spec.wasm[0].config.clusters.near).toBe(
    "envoyextensionpolicy/default/p/backend/p-near/gateway/default/edge/0",
  );
});
