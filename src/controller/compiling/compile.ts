// From a Policy to the objects that `render` would print for it.

import { fromUtf8 } from "../../bytes/encodings.js";
import { loadSources } from "../../inputs/load.js";
import type { Policy } from "../../model/policy.js";
import { renderEnvoyGateway } from "../../render/kubernetes/envoy-gateway.js";
import { renderIstio } from "../../render/kubernetes/istio.js";
import type { Release } from "../../render/kubernetes/release.js";
import { ifItFits } from "../../simulator/fit.js";
import { type FileResolver, type Severity, UserError } from "../../source/diagnostic.js";
import { isMapping } from "../../source/yaml.js";
import { targetKindsOf, targetsOf } from "../resource/policy.js";
import { configMapResolver } from "./config-maps.js";
import { type Compiled, failure, type HostSettings, type Job } from "./job.js";
import { messagesOf } from "./messages.js";

const MAX_MESSAGES = 20;
/** What `render`'s messages call a setting, and what a Policy does. */
const FIELDS: readonly (readonly [RegExp, string])[] = [
  [/--proxy (\w+)/g, "`istio.proxy: $1`"],
  [/--waypoint/g, "`istio.waypoint`"],
  [/--no-remote-address/g, "`istio.remoteAddress: false`"],
  [/--no-deny-tcp/g, "`istio.denyTcp: false`"],
  [/--tcp-port N/g, "`istio.tcpPorts`"],
  [/--selector/g, "labels to `selector`"],
  [/--service-image/g, "the controller's --service-image"],
];

function inFields(message: string): string {
  return FIELDS.reduce((text, [flag, field]) => text.replace(flag, field), message);
}

function jsonOf(policy: unknown): string {
  return JSON.stringify(policy, (_, value) => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value))
      throw new UserError(
        `the number near ${value} is too large for a resource to hold exactly; put it in a ConfigMap`,
      );
    return value;
  });
}

function mcpModuleOf({ mcpModule }: HostSettings): Pick<HostSettings, "module" | "sha256"> {
  if (mcpModule) return { module: mcpModule, sha256: undefined };
  throw new UserError(
    "`mcp` takes the module celgate-mcp.wasm, and the controller has no --mcp-module",
  );
}

function render(
  policy: Policy,
  { namespace, resource }: Job,
  settings: HostSettings,
  files: FileResolver,
): Release {
  const { name, spec } = resource as NonNullable<Job["resource"]>;
  const { istio: { tcpPorts, ...istio } = {}, selector, accessLog, replicas = 1 } = spec;
  const readFile = (path: string): string => fromUtf8(files.readBytes(path));
  const target = targetsOf(spec);
  const host = { ...settings, ...(policy.mcp && mcpModuleOf(settings)) };
  const options = { ...host, namespace, source: name, target, accessLog, replicas, readFile };
  const kinds = targetKindsOf(settings.host);
  if (target.some(({ kind }) => !kinds.includes(kind)) || (selector && settings.host !== "istio"))
    throw new UserError(
      `under ${settings.host}, \`targetRefs\` can name only: ${kinds.join(", ")}`,
    );
  if (spec.istio && settings.host !== "istio")
    throw new UserError(`under ${settings.host}, \`istio\` has no effect`);
  if (settings.host !== "istio") return renderEnvoyGateway(policy, { ...options, host: "wasm" });
  const labels = Object.keys(selector?.matchLabels ?? {}).length
    ? selector?.matchLabels
    : undefined;
  return renderIstio(policy, { ...options, ...istio, selector: labels, tcpPort: tcpPorts });
}

function compileWith(job: Job, settings: HostSettings, resolver: FileResolver): Compiled {
  const { resource, manifests } = job;
  const written = resource?.spec.policy;
  if (isMapping(written) && ["apiVersion", "kind", "items"].some((key) => key in written))
    return failure("`spec.policy` holds what a policy file does, and no manifest");
  const own =
    written === undefined ? [] : [{ name: "spec.policy", text: jsonOf(written), resolver }];
  const files = [...own, ...manifests];
  if (files.length === 0)
    return failure(
      resource?.spec.ambassador ? "this namespace has no FilterPolicy" : "`spec.policy` is missing",
    );
  const { policy, diagnostics, resources } = ifItFits(
    loadSources(files, { ambassadorId: settings.ambassadorId }),
  );
  const messages = (wanted: Severity): string[] =>
    messagesOf(
      diagnostics.filter(({ severity }) => severity === wanted).slice(0, MAX_MESSAGES),
      files,
    );
  const release = policy && resource && render(policy, job, settings, resolver);
  return {
    objects: release?.objects,
    errors: messages("error"),
    warnings: messages("warning"),
    // The controller prunes by itself, and applies on the server's side.
    notes:
      release?.notes.filter((note) => !/; delete the |--server-side/.test(note)).map(inFields) ??
      [],
    resources,
    configMaps: [],
  };
}

export function compile(job: Job, settings: HostSettings): Compiled {
  const asked = new Set<string>();
  try {
    return { ...compileWith(job, settings, configMapResolver(job, asked)), configMaps: [...asked] };
  } catch (error) {
    const message =
      error instanceof UserError ? inFields(error.message) : `internal error: ${error}`;
    return { ...failure(message), configMaps: [...asked] };
  }
}
