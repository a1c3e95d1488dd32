// Model to bytes. docs/bundle-format.md describes the result.

import { View } from "../../assembly/format/attributes.js";
import {
  Action,
  DIGEST_DIGITS,
  FORMAT_VERSION,
  HeaderRole,
  MAGIC,
  PolicyFlag,
  Section,
} from "../../assembly/format/bundle.js";
import { crc32, sha256 } from "../bytes/digests.js";
import { concatBytes, fromBase64, toBase64, toHex } from "../bytes/encodings.js";
import { ProgramWriter } from "../cel/emit.js";
import { Writer } from "../cel/writer.js";
import { authenticatorsOf, chainOf, readsIdentity } from "../model/authentication.js";
import { bodyLimitOf, soughtKeysOf } from "../model/body.js";
import type { Cluster } from "../model/cluster.js";
import { globWithHyphens } from "../model/identity.js";
import { metadataUrlOf } from "../model/mcp.js";
import { readsMirrors } from "../model/mcp-rules.js";
import { defaultRule, filtersOf, type Policy, traitsIn } from "../model/policy.js";
import { dependenceOnRoute } from "../model/routes.js";
import type { Build } from "../source/platform.js";
import { writeChainOf, writeFilters } from "./chains.js";
import { clusterLabels, envoyClusterName } from "./clusters.js";
import { buildIndex, writeIndex } from "./rule-index.js";
import { writeRules } from "./rules.js";
import { flagsOf, SectionWriter } from "./section-writer.js";

/** What the filter takes as its plugin configuration. */
export interface PluginConfiguration {
  /** Base64. It is the same for every host. */
  readonly bundle: string;
  /** The host's name for each cluster that the policy calls. */
  readonly clusters: Readonly<Record<string, string>>;
  /** Each decision goes to filter state, for Envoy's access log. */
  readonly accessLog?: true;
  /** The listener takes no client certificate that it has not verified. */
  readonly verifiedPeers?: true;
}

export interface HostOptions {
  readonly accessLog?: boolean;
  /** A plain Envoy's, if left out. */
  readonly clusterName?: (cluster: Cluster, label: string) => string;
}

function writeSettings(out: SectionWriter, policy: Policy): void {
  const identity = [...policy.identityHeaders].sort();
  const globs = identity.filter((name) => name.includes("*"));
  const roles = new Map<string, HeaderRole>();
  const assign = (names: Iterable<string>, role: HeaderRole): void => {
    for (const name of names) roles.set(name, (roles.get(name) ?? 0) | role);
  };
  if (policy.guardsAmbiguity) {
    assign(
      ["authorization", "proxy-authorization"],
      HeaderRole.Credential | HeaderRole.Authorization,
    );
    assign(
      traitsIn(policy.rules).flatMap(({ credentialHeaders }) => credentialHeaders),
      HeaderRole.Credential,
    );
  }
  assign(
    identity.filter((name) => !globs.includes(name)),
    HeaderRole.Identity,
  );
  if (globs.length) assign([...policy.trustedHeaders].sort(), HeaderRole.Trusted);
  assign([...policy.guardedHeaders].sort(), HeaderRole.Guarded);
  assign([...policy.unroutedHeaders].sort(), HeaderRole.Unrouted);
  assign(policy.overrideHeaders, HeaderRole.Override);

  out.varint(
    flagsOf([
      [PolicyFlag.GuardAmbiguity, policy.guardsAmbiguity],
      [PolicyFlag.IdentityPattern, globs.length > 0],
      [PolicyFlag.IgnoreMethodInBody, policy.ignoresMethodInBody],
    ]),
  );
  out.each([...roles], ([name, role]) => out.text(name).varint(role));
  if (globs.length) out.globs(globs.map(globWithHyphens));
}

function writeShadows(out: SectionWriter, { rules, shadows, shadowDefault }: Policy): void {
  const last =
    shadowDefault === undefined ? [] : [{ ...defaultRule(shadowDefault), place: rules.length }];
  const all = [...shadows, ...last];
  writeRules(out, all, authenticatorsOf(rules));
  for (const { place } of all) out.varint(place);
  out.flag(last.length > 0);
  // Each error is counted, so the index may skip none.
  writeIndex(out, buildIndex(shadows.map((rule) => ({ ...rule, denyOnError: true }))));
}

/** Puts the header in front of a bundle's sections. */
export function seal(body: Uint8Array, version = FORMAT_VERSION): Uint8Array {
  return concatBytes([new Uint8Array(Uint32Array.of(MAGIC, version, crc32(body)).buffer), body]);
}

/** `indexes` lets a test compare with another index, or with none. */
export function encodeBundle(policy: Policy, indexes = buildIndex): Uint8Array {
  const program = new ProgramWriter();
  const sections = new Writer();
  const section = (id: Section, write: (out: SectionWriter) => void): void => {
    const out = new SectionWriter(program);
    write(out);
    sections.byte(id).bytes(out.finish());
  };
  const authenticators = authenticatorsOf(policy.rules);
  section(Section.Settings, (out) => writeSettings(out, policy));
  section(Section.Rules, (out) =>
    writeRules(
      out,
      [...policy.rules, defaultRule(policy.defaultAction, policy.defaultResponse)],
      authenticators,
      dependenceOnRoute(policy),
    ),
  );
  section(Section.Index, (out) => writeIndex(out, indexes(policy.rules)));
  const filters = filtersOf(policy.rules);
  const numbers = new Map(filters.map((filter, i) => [filter, i]));
  if (filters.length) {
    section(Section.Filters, (out) => writeFilters(out, filters, clusterLabels(policy)));
    section(Section.Chains, (out) => {
      for (const { chain, view } of policy.rules)
        if (chain) writeChainOf(out, chain, view, numbers);
    });
  }
  if (policy.shadows.length || policy.shadowDefault !== undefined)
    section(Section.Shadows, (out) => writeShadows(out, policy));
  if (authenticators.length)
    section(Section.Authenticators, (out) => {
      for (const list of authenticators) {
        writeChainOf(out, chainOf(list), View.Every, numbers);
        const known = indexes(policy.rules, list);
        const helps = known.some(({ subject }) => readsIdentity(subject));
        out.optional(helps ? known : undefined, (tables) => writeIndex(out, tables));
      }
    });
  const [bodyLimit, { mcp }] = [bodyLimitOf(policy), policy];
  if (bodyLimit)
    section(Section.Body, (out) => out.varint(bodyLimit).texts(soughtKeysOf(policy.rules)));
  if (mcp)
    section(Section.Mcp, (out) => {
      out.text(mcp.path).text(mcp.audience);
      out.text(mcp.authorizationServers.length ? metadataUrlOf(mcp).href : "");
      out.flag(readsMirrors(policy.rules));
    });
  return seal(
    new Writer()
      .byte(Section.Program)
      .bytes(program.finish().finish())
      .raw(sections.finish())
      .finish(),
  );
}

/** A command tries a policy's bundle for size before it writes it. */
const bundles = new WeakMap<Policy, string>();

export function pluginConfiguration(
  policy: Policy,
  { accessLog, clusterName = envoyClusterName }: HostOptions = {},
): PluginConfiguration {
  const clusters = Array.from(clusterLabels(policy), ([cluster, label]) => [
    label,
    clusterName(cluster, label),
  ]);
  const bundle = bundles.get(policy) ?? toBase64(encodeBundle(policy));
  bundles.set(policy, bundle);
  return {
    bundle,
    clusters: Object.fromEntries(clusters),
    ...(accessLog && { accessLog }),
    ...(policy.hasVerifiedPeers && { verifiedPeers: true }),
  };
}

/** What the access log calls this policy. */
export function digestOf({ bundle }: PluginConfiguration): string {
  return toHex(sha256(fromBase64(bundle))).slice(0, DIGEST_DIGITS);
}

/** The module that runs a policy. The one for MCP runs any, but costs each response a little. */
export function buildFor({ mcp }: Pick<Policy, "mcp">): Build {
  return mcp ? "celgate-mcp.wasm" : "celgate.wasm";
}

/** Likewise, where the module can change with the policy. The one for rules alone spares each response a call. */
export function cheapestBuildFor(policy: Policy): Build {
  const needsMore =
    policy.mcp ||
    filtersOf(policy.rules).length > 0 ||
    policy.rules.some(
      ({ action, headers, responseHeaders = [] }) =>
        action === Action.Filters || headers.length + responseHeaders.length > 0,
    ) ||
    dependenceOnRoute(policy).includes(true);
  return needsMore ? buildFor(policy) : "celgate-rules.wasm";
}
