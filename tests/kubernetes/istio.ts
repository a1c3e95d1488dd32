// istiod on a real API server, and stock Envoys that it configures. Pods and their status are written by hand.
import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect } from "node:http2";
import { connect as connectTcp, createServer } from "node:net";
import { resolve } from "node:path";
import { connect as connectTls } from "node:tls";
import { afterAll, expect, onTestFailed, onTestFinished, vi } from "vitest";
import { startEcho } from "../../src/local/echo.js";
import { EnvoyProcess } from "../../src/local/envoy-process.js";
import { envoyCluster } from "../../src/render/envoy-clusters.js";
import { istioFile } from "../hosts/programs.js";
import { daemon, startCluster } from "../support/kubernetes.js";
import { startCertificates } from "./certificates.js";

const XDS = "127.0.0.1:15010";
const HBONE_PORT = 15_008;
const MANAGER = "envoy.filters.network.http_connection_manager";
const GATEWAY_API = "gateway.networking.k8s.io";
/** Only Istio's own build of Envoy has these. */
const ISTIO_FILTERS = [
  "istio.alpn",
  "waypoint_downstream_peer_metadata",
  "waypoint_upstream_peer_metadata",
];

export const object = (apiVersion, kind, namespace, name, spec, metadata) => ({
  apiVersion,
  kind,
  metadata: { name, namespace, ...metadata },
  spec,
});

function stockEnvoy(namespace, name, targetRefs) {
  const configPatches = ISTIO_FILTERS.map((filter) => ({
    applyTo: "HTTP_FILTER",
    match: {
      listener: { filterChain: { filter: { name: MANAGER, subFilter: { name: filter } } } },
    },
    patch: { operation: "REMOVE" },
  }));
  return object("networking.istio.io/v1alpha3", "EnvoyFilter", namespace, name, {
    targetRefs,
    configPatches,
  });
}

function listen(server, port, host) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return new Promise((done) => server.listen(port, host, () => done(server.address().port)));
}

/** A local port whose connections go on through `open`. */
function forwarder(open) {
  const server = createServer((socket) => {
    const onward = open(socket).on("error", () => socket.destroy());
    socket.pipe(onward).pipe(socket);
  });
  return listen(server, 0, "127.0.0.1");
}

export async function startMesh(files) {
  const cluster = await startCluster(files);
  const { apply, send } = cluster;
  for (const path of [
    "manifests/charts/base/files/crd-all.gen.yaml",
    "tests/integration/pilot/testdata/gateway-api-crd.yaml",
  ])
    await apply(readFileSync(istioFile(path), "utf8"));
  await apply(object("v1", "Namespace", undefined, "istio-system"));
  await apply(stockEnvoy("istio-system", "stock-envoy"));
  const istiod = daemon(
    resolve("build/hosts/istiod"),
    [
      "discovery",
      "--kubeconfig",
      cluster.kubeconfig,
      "--grpcAddr",
      XDS,
      "--httpsAddr=",
      "--secureGRPCAddr=",
    ],
    {
      cwd: files.folder,
      env: {
        POD_NAMESPACE: "istio-system",
        PILOT_ENABLE_AMBIENT: "true",
        AMBIENT_ENABLE_MULTI_NETWORK: "false",
        PILOT_ENABLE_METADATA_EXCHANGE: "false",
        PILOT_ENABLE_GATEWAY_API_STATUS: "false",
        PILOT_ENABLE_GATEWAY_API_DEPLOYMENT_CONTROLLER: "false",
        INJECT_ENABLED: "false",
        VALIDATION_ENABLED: "false",
      },
    },
  );
  afterAll(istiod.stop);
  const isReady = async () =>
    expect((await fetch("http://127.0.0.1:8080/ready").catch(() => ({}))).ok, istiod.log).toBe(
      true,
    );
  await vi.waitFor(isReady, { timeout: 60_000, interval: 250 });
  const certificates = await startCertificates(files);
  const echo = await startEcho();
  afterAll(echo.close);
  let serial = 0;

  const setStatus = (path, status) =>
    send(`${path}/status`, {
      method: "PATCH",
      type: "application/merge-patch+json",
      body: { status },
    });

  /** A running pod, and a Service of the same name. */
  async function workload(namespace, name, labels, port, serviceLabels) {
    const ip = `10.1.0.${++serial}`;
    const annotations = { "sidecar.istio.io/status": "{}" };
    await apply([
      object(
        "v1",
        "Pod",
        namespace,
        name,
        { containers: [{ name: "app", image: "app" }] },
        { labels, annotations },
      ),
      object(
        "v1",
        "Service",
        namespace,
        name,
        { selector: labels, ports: [port] },
        { labels: serviceLabels },
      ),
      {
        ...object("discovery.k8s.io/v1", "EndpointSlice", namespace, name, undefined, {
          labels: { "kubernetes.io/service-name": name },
        }),
        addressType: "IPv4",
        ports: [port],
        endpoints: [
          {
            addresses: [ip],
            conditions: { ready: true },
            targetRef: { kind: "Pod", name, namespace },
          },
        ],
      },
    ]);
    const ready = {
      phase: "Running",
      podIP: ip,
      podIPs: [{ ip }],
      conditions: [{ type: "Ready", status: "True" }],
    };
    await setStatus(`/api/v1/namespaces/${namespace}/pods/${name}`, ready);
    return ip;
  }

  /** Gives a Service that `render` has printed an endpoint, and gives that endpoint's address. */
  async function endpointOf(namespace, name, port) {
    const ip = `10.1.0.${++serial}`;
    const labels = { "kubernetes.io/service-name": name };
    const slice = object("discovery.k8s.io/v1", "EndpointSlice", namespace, name, undefined, {
      labels,
    });
    await apply({ ...slice, addressType: "IPv4", ports: [port], endpoints: [{ addresses: [ip] }] });
    return ip;
  }

  /** An application in the mesh, which `handle` serves on port 8000. */
  async function application(namespace, name, handle, serviceLabels) {
    const ip = await workload(
      namespace,
      name,
      { app: name },
      { name: "http", port: 8000 },
      serviceLabels,
    );
    await listen(createHttpServer(handle), 8000, ip);
  }

  async function proxy(type, ip, namespace, name, port, metadata) {
    const ads = { api_type: "GRPC", grpc_services: [{ envoy_grpc: { cluster_name: "xds" } }] };
    const typed_config = {
      "@type":
        "type.googleapis.com/envoy.extensions.bootstrap.internal_listener.v3.InternalListener",
    };
    const config = {
      node: {
        id: `${type}~${ip}~${name}.${namespace}~${namespace}.svc.cluster.local`,
        cluster: name,
        metadata: {
          NAMESPACE: namespace,
          CLUSTER_ID: "Kubernetes",
          ISTIO_VERSION: "1.31.0",
          ...metadata,
        },
      },
      bootstrap_extensions: [{ name: "envoy.bootstrap.internal_listener", typed_config }],
      dynamic_resources: { ads_config: ads, cds_config: { ads: {} }, lds_config: { ads: {} } },
      static_resources: {
        clusters: [
          envoyCluster({ name: "xds", urls: [new URL(`http://${XDS}`)], http2: true }),
          envoyCluster({ name: "sds-grpc", urls: [certificates.url], http2: true }),
        ],
      },
    };
    // Without `--drain-time-s`, a listener that has changed would serve its old connections for ten minutes.
    const command = [process.env.ENVOY_BIN, "--drain-time-s", "1"];
    const log = new Set();
    const onLog = (line) => /Deprecated|work-in-progress/.test(line) || log.add(line);
    onTestFailed(() => console.error([...log].join("\n")));
    const signal = AbortSignal.timeout(15_000);
    const envoy = await EnvoyProcess.start({ command, config, port, onLog, signal });
    onTestFinished(() => envoy.stop());
  }

  const credentialsOf = (namespace, account) => {
    const { cert, key } = certificates.issue(namespace, account);
    return { cert: readFileSync(cert), key: readFileSync(key), rejectUnauthorized: false };
  };
  const networking = (...args) => object("networking.istio.io/v1", ...args);

  /** Each gives the flags of `render` that guard it, and `as`, which gives a local port for a client of that identity. */
  const proxies = {
    async gateway(namespace) {
      const LABELS = { app: "edge" };
      const ip = await workload(namespace, "edge", LABELS, { name: "http", port: 8001 });
      await apply([
        networking("Gateway", namespace, "edge", {
          selector: LABELS,
          servers: [{ port: { number: 8001, name: "http", protocol: "HTTP" }, hosts: ["./*"] }],
        }),
        networking("ServiceEntry", namespace, "echo", {
          hosts: ["echo.test"],
          exportTo: ["."],
          resolution: "STATIC",
          ports: [{ name: "http", number: Number(echo.url.port), protocol: "HTTP" }],
          endpoints: [{ address: "127.0.0.1" }],
        }),
        networking("VirtualService", namespace, "echo", {
          hosts: ["*"],
          gateways: ["edge"],
          http: [{ route: [{ destination: { host: "echo.test" } }] }],
        }),
      ]);
      await proxy("router", ip, namespace, "edge", 8001, { LABELS });
      return { flags: ["-l", "app=edge", "--proxy", "gateway"], as: async () => 8001 };
    },

    async sidecar(namespace) {
      const LABELS = { app: "shop" };
      const ip = await workload(namespace, "shop", LABELS, { name: "web", port: 8002 });
      const port = { number: 8002, name: "web" };
      await apply([
        networking("Sidecar", namespace, "shop", {
          workloadSelector: { labels: LABELS },
          ingress: [{ port, bind: ip, defaultEndpoint: echo.url.host, captureMode: "NONE" }],
          egress: [{ hosts: ["./*"] }],
        }),
        object("security.istio.io/v1", "PeerAuthentication", namespace, "strict", {
          selector: { matchLabels: LABELS },
          mtls: { mode: "STRICT" },
        }),
      ]);
      await proxy("sidecar", ip, namespace, "shop", 8002, {
        LABELS,
        INTERCEPTION_MODE: "NONE",
        UNPRIVILEGED_POD: "true",
      });
      const as = (identity, protocol = "istio-http/1.1") => {
        const credentials = credentialsOf(...identity);
        return forwarder(() =>
          connectTls({ host: ip, port: 8002, ...credentials, ALPNProtocols: [protocol] }),
        );
      };
      return { flags: ["-l", "app=shop"], as };
    },

    async waypoint(namespace) {
      const LABELS = {
        [`${GATEWAY_API}/gateway-name`]: "way",
        "gateway.istio.io/managed": "istio.io-mesh-controller",
      };
      const listeners = [{ name: "mesh", port: HBONE_PORT, protocol: "HBONE" }];
      await apply([
        object(`${GATEWAY_API}/v1`, "Gateway", namespace, "way", {
          gatewayClassName: "istio-waypoint",
          listeners,
        }),
        stockEnvoy(namespace, "stock-envoy", [
          { group: GATEWAY_API, kind: "Gateway", name: "way" },
        ]),
      ]);
      const ip = await workload(namespace, "way", LABELS, { name: "mesh", port: HBONE_PORT });
      const addresses = [{ type: "Hostname", value: `way.${namespace}.svc.cluster.local` }];
      await setStatus(`/apis/${GATEWAY_API}/v1/namespaces/${namespace}/gateways/way`, {
        addresses,
      });
      const shop = await workload(
        namespace,
        "shop",
        { app: "shop" },
        { name: "web", port: 8003 },
        { "istio.io/use-waypoint": "way" },
      );
      const relay = createServer((socket) =>
        socket.pipe(connectTcp(echo.url.port, "127.0.0.1").on("error", () => {})).pipe(socket),
      );
      await listen(relay, 8003, shop);
      const { clusterIP } = (await send(`/api/v1/namespaces/${namespace}/services/shop`)).spec;
      // Istio gives a newer proxy a kind of filter state that only its own build has.
      await proxy("waypoint", ip, namespace, "way", HBONE_PORT, {
        LABELS,
        ISTIO_VERSION: "1.29.0",
      });
      const as = (identity) => {
        const credentials = credentialsOf(...identity);
        return forwarder((socket) => {
          const session = connect(`https://127.0.0.1:${HBONE_PORT}`, credentials).on("error", () =>
            socket.destroy(),
          );
          socket.on("close", () => session.destroy());
          return session.request({ ":method": "CONNECT", ":authority": `${clusterIP}:8003` });
        });
      };
      return { flags: ["--target", "Service/shop", "--waypoint", "way"], as };
    },
  };
  return { ...cluster, proxies, application, endpointOf };
}
