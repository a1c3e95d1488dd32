import { fileURLToPath } from "node:url";
import { buildFor, pluginConfiguration } from "../../bundle/bundle.js";
import { clusterLabels } from "../../bundle/clusters.js";
import { bodyLimitOf } from "../../model/body.js";
import type { Cluster } from "../../model/cluster.js";
import { traitsOf } from "../../model/filters/filter.js";
import { filtersOf, type Policy } from "../../model/policy.js";
import { SERVICE_PORT } from "../../model/ports.js";
import { SERVICE_CLUSTER } from "../../model/service.js";
import { UserError } from "../../source/diagnostic.js";
import { envoyCluster } from "../envoy-clusters.js";
import { FILTER_NAME, type FilterHost } from "../envoy-filter.js";
import { checkRunsNatively } from "../native-limits.js";
import { needsOf, roomFor } from "../plugin-needs.js";
import { Backends, ENVOY_GATEWAY_GROUP } from "./envoy-gateway-backends.js";
import { Release, type ReleaseOptions } from "./release.js";
import { addService, serviceHost } from "./service.js";

const API = `${ENVOY_GATEWAY_GROUP}/v1alpha1`;
const FIRST_MINOR_WITH_BACKENDS = 10;
/** Where Envoy's image keeps the system's roots. */
const SYSTEM_ROOTS = { filename: "/etc/ssl/certs/ca-certificates.crt" };

export interface EnvoyGatewayOptions extends ReleaseOptions {
  /** Where the Envoy pods run. */
  readonly proxyNamespace: string;
  /** Envoy Gateway's own. */
  readonly hostVersion?: readonly [major: number, minor: number];
  readonly host?: FilterHost;
}

function codeOf(release: Release): object {
  const { module, pullSecret } = release.options;
  if (module.startsWith("file:"))
    throw new UserError(
      "Envoy Gateway takes a module from a registry or over HTTP, and not from a file",
    );
  const sha256 = release.digest;
  return module.startsWith("oci:")
    ? {
        type: "Image",
        image: {
          url: module.slice("oci://".length),
          sha256,
          pullSecretRef: pullSecret && { name: pullSecret },
        },
      }
    : { type: "HTTP", http: { url: module, sha256 } };
}

function clusterPatch(release: Release, cluster: Cluster, name: string): object {
  if (cluster.tls?.key)
    throw new UserError(
      `the filter \`${cluster.name}\` has a client certificate, whose key would lie in an EnvoyPatchPolicy for all to read; give it the \`cluster\` of a route to a Backend that has the certificate`,
    );
  const tls = { ...cluster.tls, ca: release.inlined(cluster.tls?.ca) ?? SYSTEM_ROOTS };
  const value = envoyCluster({ ...cluster, name, tls });
  return {
    type: "type.googleapis.com/envoy.config.cluster.v3.Cluster",
    name,
    operation: { op: "add", path: "", value },
  };
}

/** The clusters that the host lacks, by their labels. */
function newClusters(release: Release, policy: Policy): [string, Cluster][] {
  const service = [new URL(`http://${serviceHost(release)}:${SERVICE_PORT}`)];
  return [...clusterLabels(policy)]
    .filter(([cluster]) => !cluster.existing)
    .map(([cluster, label]) => [
      label,
      cluster === SERVICE_CLUSTER ? { ...cluster, urls: service } : cluster,
    ]);
}

/** Gives each cluster's name, by its label. So does the next. */
function addPatches(release: Release, policy: Policy): Map<string, string> {
  const { namespace, target } = release.options;
  const nameOf = (label: string): string => `celgate/${namespace}/${release.name}/${label}`;
  const clusters = newClusters(release, policy);
  if (clusters.length === 0) return new Map();
  const jsonPatches = clusters.map(([label, cluster]) =>
    clusterPatch(release, cluster, nameOf(label)),
  );
  if (target.some(({ kind }) => kind !== "Gateway"))
    throw new UserError(
      "this policy calls out, and clusters can be added only to a whole Gateway; target one, or give each filter a `cluster`",
    );
  for (const targetRef of target)
    release.add(API, "EnvoyPatchPolicy", release.nameOf(targetRef.name), {
      spec: { targetRef, type: "JSONPatch", jsonPatches },
    });
  release.notes.push(
    "Envoy Gateway needs `extensionApis.enableEnvoyPatchPolicy: true`; without it, each callout is refused",
  );
  return new Map(clusters.map(([label]) => [label, nameOf(label)]));
}

function addBackends(release: Release, policy: Policy, backends: Backends): Map<string, string> {
  const clusters = newClusters(release, policy);
  if (clusters.length)
    release.notes.push(
      "Envoy Gateway needs `enableBackend` and `enableExtensionBackends` under `extensionApis`; without them, it does not accept this policy",
    );
  return new Map(clusters.map(([label, cluster]) => [label, backends.add(cluster, label)]));
}

function hasBackends({ hostVersion: [major, minor] = [1, 0] }: EnvoyGatewayOptions): boolean {
  return major > 1 || minor >= FIRST_MINOR_WITH_BACKENDS;
}

/** The part of an EnvoyExtensionPolicy that runs the filter, for its configuration. */
type Extension = (config: object) => object;

function wasmExtension(release: Release, policy: Policy): Extension {
  const reader = filtersOf(policy.rules).find((filter) => traitsOf(filter).bodyLimit > 0);
  if (reader)
    throw new UserError(
      `the filter \`${reader.name}\` reads request bodies (Ambassador's logout does too), which needs allow_on_headers_stop_iteration, and Envoy Gateway has no setting for that`,
    );
  if (bodyLimitOf(policy))
    throw new UserError(
      `${policy.mcp ? "`mcp`" : "a rule"} reads request bodies, which needs allow_on_headers_stop_iteration, and Envoy Gateway has no setting for that`,
    );
  const { variables, mayReadBody } = needsOf(policy);
  return (config) => {
    if (mayReadBody)
      release.notes.push(
        "a provider's back-channel logout gets 408 here, as the filter cannot read a body; `backChannelLogout: false` ends this note",
      );
    const env = variables.length ? { hostKeys: variables } : undefined;
    return { wasm: [{ name: release.name, code: codeOf(release), failOpen: false, env, config }] };
  };
}

function nativeExtension(release: Release, policy: Policy): Extension {
  const { module } = release.options;
  checkRunsNatively(policy);
  if (!module.startsWith("file:"))
    throw new UserError(
      "--host native needs the library in the proxies' image or on a volume, as in --module file:///usr/local/lib/libcelgate.so",
    );
  const source = { type: "Local", local: { path: fileURLToPath(module) } };
  release.notes.push(
    `the Gateway's EnvoyProxy needs Envoy 1.40 or later with libcrypto, and \`dynamicModules: ${JSON.stringify([{ name: FILTER_NAME, source }])}\``,
  );
  const { bodyBytes } = needsOf(policy);
  if (bodyBytes)
    release.notes.push(
      `a ClientTrafficPolicy must set \`connection.bufferLimit\` and \`http2.initialStreamWindowSize\` to ${roomFor(bodyBytes).per_connection_buffer_limit_bytes}, or large bodies are refused`,
    );
  return (config) => ({ dynamicModule: [{ name: FILTER_NAME, filterName: FILTER_NAME, config }] });
}

export function renderEnvoyGateway(policy: Policy, options: EnvoyGatewayOptions): Release {
  const { namespace, target, accessLog, proxyNamespace } = options;
  const isNative = options.host === "native";
  // The native library holds every build.
  const release = new Release(options, isNative ? "celgate.wasm" : buildFor(policy));
  const { name } = release;
  const extension = (isNative ? nativeExtension : wasmExtension)(release, policy);
  const gateways = target.filter(({ kind }) => kind === "Gateway");
  const backends = new Backends(release);
  const names = hasBackends(options)
    ? addBackends(release, policy, backends)
    : addPatches(release, policy);
  const clusterName = (cluster: Cluster, label: string): string =>
    cluster.existing ?? (names.get(label) as string);
  const from = gateways.map((gateway) => ({
    namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": proxyNamespace } },
    podSelector: {
      matchLabels: {
        "gateway.envoyproxy.io/owning-gateway-name": gateway.name,
        "gateway.envoyproxy.io/owning-gateway-namespace": namespace,
      },
    },
  }));
  addService(release, policy, { from });
  release.add(API, "EnvoyExtensionPolicy", name, {
    spec: {
      targetRefs: target,
      backends: backends.entries.length ? backends.entries : undefined,
      ...extension(pluginConfiguration(policy, { accessLog, clusterName })),
    },
  });
  release.noteVariables(needsOf(policy).variables);
  return release;
}
