// Istio's control plane, and a stock Envoy that it configures.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { startEcho } from "../../src/local/echo.js";
import { claimPort, EnvoyProcess } from "../../src/local/envoy-process.js";
import { envoyCluster } from "../../src/render/envoy-clusters.js";
import { documents, resource } from "../support/manifests.js";
import { istioProgram } from "./programs.js";

export const istio = istioProgram();

const networking = (kind, name, spec) =>
  resource(kind, `${name}.default`, spec, "networking.istio.io/v1alpha3");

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
/** Only Istio's own build has that filter. */
const STOCK_ENVOY = documents(
  networking("EnvoyFilter", "stock-envoy", {
    configPatches: [{ applyTo: "HTTP_FILTER", match: alpn, patch: { operation: "REMOVE" } }],
  }),
);

function gatewayOn(port, upstream) {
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
  );
}

/** Without iptables, the sidecar listens on each port itself. `ports` are its ports by protocol. */
function sidecarOn(ports, upstream) {
  const ingress = Object.entries(ports).map(([name, number]) => ({
    port: { number, name: `port-${number}`, protocol: name === "undeclared" ? undefined : name },
    bind: "127.0.0.1",
    defaultEndpoint: upstream.host,
    captureMode: "NONE",
  }));
  return documents(
    networking("Sidecar", "shop", { ingress, egress: [{ hosts: ["*/*"] }] }),
    // Certificates come from Istio's agent, which does not run here.
    resource(
      "PeerAuthentication",
      "plain.default",
      { mtls: { mode: "DISABLE" } },
      "security.istio.io/v1",
    ),
  );
}

async function ownEcho() {
  const echo = await startEcho();
  onTestFinished(echo.close);
  return echo.url;
}

/** Gives the gateway's port. */
export async function startGateway(files, manifests) {
  const port = await claimPort(0);
  const all = [gatewayOn(port, await ownEcho()), manifests];
  await startProxy(files, all, port, "router", { LABELS: { app: "gw" } });
  return port;
}

/** Its pod has the label `app=shop`. */
export async function startSidecar(files, manifests, ports) {
  const all = [sidecarOn(ports, await ownEcho()), manifests];
  const metadata = { LABELS: { app: "shop" }, INTERCEPTION_MODE: "NONE", UNPRIVILEGED_POD: "true" };
  await startProxy(files, all, ports.HTTP, "sidecar", metadata);
}

async function startProxy(files, manifests, port, type, metadata) {
  const xds = `127.0.0.1:${await claimPort(0)}`;
  const file = files.write("mesh.yaml", [STOCK_ENVOY, ...manifests].join("---\n"));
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
      id: `${type}~127.0.0.2~pod.default~default.svc.cluster.local`,
      cluster: "pod",
      metadata: { NAMESPACE: "default", ISTIO_VERSION: "1.31.0", ...metadata },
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
}
