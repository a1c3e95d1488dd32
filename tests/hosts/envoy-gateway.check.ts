// npm run test:envoy-gateway: our manifests, through Envoy Gateway's translators, into a stock Envoy.
import { readFileSync } from "node:fs";
import { onTestFinished, test } from "vitest";
import { startEcho } from "../../src/local/echo.js";
import { claimPort, EnvoyProcess } from "../../src/local/envoy-process.js";
import { buildNative } from "../../src/node/native-build.js";
import { modulePath } from "../../src/node/platform.js";
import { envoyCluster } from "../../src/render/envoy-clusters.js";
import { LOOPBACK } from "../../src/render/envoy-parts.js";
import { scratch } from "../support/files.js";
import { documents, resource } from "../support/manifests.js";
import { httpService } from "../support/services.js";
import { envoyGatewayProgram } from "./programs.js";
import { expectEnforced, policyWith, render, run } from "./support.js";

const program = envoyGatewayProgram();
const files = scratch();
const modules = await httpService(() => ({ body: readFileSync(modulePath("celgate.wasm")) }));
const gatewayApi = (kind, name, spec) => resource(kind, name, spec, "gateway.networking.k8s.io/v1");

/** The resources as a bootstrap, with loopback in the place of the cluster's addresses. */
function staticConfig(xds, upstream) {
  const [listeners, [routes], clusters] = [
    "listener.v3.Listener",
    "route.v3.RouteConfiguration",
    "cluster.v3.Cluster",
  ].map((type) => xds[`type.googleapis.com/envoy.config.${type}`]);
  const listener = listeners.find(({ defaultFilterChain }) => defaultFilterChain);
  listener.address.socketAddress.address = LOOPBACK;
  Object.assign(listener.defaultFilterChain.filters[0].typedConfig, {
    rds: undefined,
    routeConfig: routes,
  });
  // With no cluster to name the backend's endpoints, the translator gives its route a fixed 503.
  for (const route of routes.virtualHosts.flatMap((host) => host.routes)) {
    Object.assign(route, { directResponse: undefined, route: { cluster: "echo" } });
  }
  const local = [
    envoyCluster({ name: "echo", urls: [upstream] }),
    ...clusters.filter(({ type }) => type !== "EDS"),
  ];
  return {
    static_resources: {
      listeners: [listener],
      clusters: [...local, envoyCluster({ name: "wasm_cluster", urls: [new URL(modules.url)] })],
    },
  };
}

test.each(["wasm", "native"])(
  "in the %s host, it allows, denies, fetches keys and calls out",
  async (host) => {
    const library = host === "native" && (await buildNative(console.error));
    const dynamicModules = library
      ? [{ name: "celgate", source: { type: "Local", local: { path: library } } }]
      : [];
    const echo = await startEcho();
    onTestFinished(echo.close);
    const port = await claimPort(0);
    const gateway = documents(
      gatewayApi("GatewayClass", "eg", {
        controllerName: "gateway.envoyproxy.io/gatewayclass-controller",
      }),
      gatewayApi("Gateway", "edge.default", {
        gatewayClassName: "eg",
        infrastructure: {
          parametersRef: { group: "gateway.envoyproxy.io", kind: "EnvoyProxy", name: "proxy" },
        },
        listeners: [{ name: "http", protocol: "HTTP", port }],
      }),
      resource("EnvoyProxy", "proxy.default", { dynamicModules }, "gateway.envoyproxy.io/v1alpha1"),
      gatewayApi("HTTPRoute", "all.default", {
        parentRefs: [{ name: "edge" }],
        rules: [{ backendRefs: [{ name: "echo", port: 80 }] }],
      }),
    );
    const ours = await render(
      files,
      "envoy-gateway",
      policyWith(),
      "--module",
      library ? `file://${library}` : `${modules.url}/celgate.wasm`,
      ...["--host", host, "--target", "Gateway/edge"],
    );
    const { stdout } = await run(program, [files.write("all.yaml", `${gateway}---\n${ours}`)]);
    const config = staticConfig(JSON.parse(stdout), echo.url);
    const envoy = await EnvoyProcess.start({ command: [process.env.ENVOY_BIN], config, port });
    onTestFinished(() => envoy.stop());
    await expectEnforced(files, port, "hello", "");
  },
);
