import { buildFor, pluginConfiguration } from "../../bundle/bundle.js";
import { searchFor } from "../../cel/node.js";
import { principalPartOf } from "../../model/attributes.js";
import { expressionsOf, type Policy } from "../../model/policy.js";
import { UserError } from "../../source/diagnostic.js";
import { discoveredFilter, wasmFilter } from "../envoy-filter.js";
import { needsOf, type PluginNeeds, roomFor } from "../plugin-needs.js";
import {
  addEnvoyFilter,
  CONNECTION_MANAGER,
  managerPatch,
  requireWaypoint,
} from "./envoy-filters.js";
import { addCallout, addReferences, checkSidecarTls } from "./istio-callouts.js";
import { addCompanions } from "./istio-companions.js";
import type { IstioOptions } from "./istio-options.js";
import { addPlugin, filterNamesOf, kindOfPlugin } from "./istio-plugin.js";
import { type Labels, Release } from "./release.js";
import { addService, type Callers } from "./service.js";

const readsPrincipal = searchFor((node) => principalPartOf(node) !== undefined);

function isForSidecars({ proxy, selector = {}, target, namespace }: IstioOptions): boolean {
  if (target.length > 0) return false;
  if (proxy) return proxy === "sidecar";
  if (/gateway|ingress|istio-system/i.test(String([namespace, ...Object.entries(selector)])))
    throw new UserError(
      "these may be gateways, on which a sidecar's plugin does nothing; add --proxy gateway or --proxy sidecar",
    );
  return true;
}

function callersOf({ selector, target }: IstioOptions): Callers {
  const pods = (matchLabels?: Labels): object => ({ podSelector: { matchLabels } });
  const targeted = target.map(({ kind, name }) =>
    pods(
      kind === "Gateway"
        ? { "gateway.networking.k8s.io/gateway-name": name }
        : { "gateway.istio.io/managed": "istio.io-mesh-controller" },
    ),
  );
  // A plugin for the whole namespace would otherwise guard the service from the proxies.
  const podLabels =
    selector || targeted.length ? undefined : { "sidecar.istio.io/inject": "false" };
  return { from: targeted.length ? targeted : [pods(selector)], podLabels };
}

/**
 * A WasmPlugin cannot ask for `allow_on_headers_stop_iteration`. So this puts the same filter, with the
 * flag, in the plugin's place. If it fails to apply, the plugin stays, and requests with bodies time out.
 */
function bodyPatches(
  release: Release,
  options: IstioOptions,
  plugin: string,
  configuration: object,
  needs: PluginNeeds,
  context: string,
): object[] {
  const { namespace, module } = options;
  const name = `celgate.${namespace}.${plugin}`;
  // Istio's agent fetches a remote module, and needs no cluster for it.
  const remote = {
    remote: { http_uri: { uri: module, cluster: "_", timeout: "30s" }, sha256: release.digest },
  };
  const filter = wasmFilter(
    JSON.stringify(configuration),
    module.startsWith("file:") ? module.slice("file://".length) : remote,
    needs,
  );
  const { per_connection_buffer_limit_bytes, http2_protocol_options } = roomFor(needs.bodyBytes);
  return [
    { applyTo: "EXTENSION_CONFIG", patch: { operation: "ADD", value: { ...filter, name } } },
    ...filterNamesOf(plugin, options).map((one) => ({
      applyTo: "HTTP_FILTER",
      match: {
        listener: {
          filterChain: {
            filter: { name: CONNECTION_MANAGER, subFilter: { name: one } },
          },
        },
      },
      patch: {
        operation: "REPLACE",
        value: discoveredFilter(name, { ads: {}, initial_fetch_timeout: "0s" }),
      },
    })),
    {
      applyTo: "LISTENER",
      match: { context },
      patch: {
        operation: "MERGE",
        value: { per_connection_buffer_limit_bytes },
      },
    },
    managerPatch(context, { http2_protocol_options }),
  ];
}

/** Istio accepts a plugin that selects nothing, and says nothing. */
function reminderOf({ namespace, selector = {}, target }: IstioOptions): string {
  const labels = Object.entries(selector).map((pair) => pair.join("="));
  const what = target.length
    ? target.map(
        ({ kind, group, name }) =>
          `${[kind.toLowerCase(), group].filter(Boolean).join(".")}/${name}`,
      )
    : ["pods", ...(labels.length ? ["-l", labels.join()] : [])];
  return `if \`kubectl get -n ${namespace} ${what.join(" ")}\` finds nothing, then nothing is guarded`;
}

export function renderIstio(policy: Policy, options: IstioOptions): Release {
  const { selector, pullSecret, accessLog, namespace } = options;
  const forSidecars = isForSidecars(options);
  const labels = Object.entries(selector ?? {}).map(([key, value]) => `${key}=${value}`);
  const release = new Release(
    options,
    buildFor(policy),
    options.proxy === "gateway" && !selector ? ["gateways"] : labels,
  );
  const needs = needsOf(policy);
  if (needs.bodyBytes && pullSecret)
    throw new UserError(
      "a policy that reads bodies runs from an EnvoyFilter, to which Istio gives no pull secret; serve the module without one",
    );
  if (needs.bodyBytes) requireWaypoint(options, "reads bodies");
  // A sidecar takes only the mesh's own certificates, and its peers resume their TLS sessions.
  const hasPrincipal = policy.rules.flatMap(expressionsOf).some(readsPrincipal);
  const hasVerifiedPeers = policy.hasVerifiedPeers || (forSidecars && hasPrincipal);
  const configuration = pluginConfiguration(policy, {
    accessLog,
    clusterName: (cluster, label) => {
      if (forSidecars) checkSidecarTls(cluster, namespace, selector);
      return addCallout(release, cluster, label, selector);
    },
  });
  const pluginConfig = { ...configuration, ...(hasVerifiedPeers && { verifiedPeers: true }) };
  addService(release, policy, callersOf(options));
  if (options.target.length) addReferences(release, options, configuration.clusters);
  addCompanions(release, policy, options);
  // Under one name, an EnvoyFilter that was left behind would replace a later policy with its own.
  const name = needs.bodyBytes ? release.nameOf("bodies") : release.name;
  addPlugin(release, options, {
    name,
    pluginConfig,
    variables: needs.variables,
    isForSidecars: forSidecars,
  });
  if (needs.bodyBytes) {
    const configPatches = bodyPatches(
      release,
      options,
      name,
      pluginConfig,
      needs,
      forSidecars ? "SIDECAR_INBOUND" : "ANY",
    );
    addEnvoyFilter(release, options, name, configPatches);
    release.notes.push(
      `this policy reads bodies, so its ${kindOfPlugin(options)} is ${name}; delete the ${kindOfPlugin(options)} ${release.name} if there is one`,
    );
  }
  if (needs.mayReadBody && !needs.bodyBytes)
    release.notes.push(
      "a provider's back-channel logout gets 408 here; `backChannelLogout: true` adds the EnvoyFilter that it needs, and `false` ends this note",
    );
  if (forSidecars)
    release.notes.push(
      `this guards what comes in to ${selector ? "the selected" : "all"} sidecars in ${namespace}, and no gateway`,
    );
  if (!options.source) release.notes.push(reminderOf(options));
  release.noteVariables(needs.variables);
  return release;
}
