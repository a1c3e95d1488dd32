// Model to bytes. docs/bundle-format.md describes the result.
import { crc32 } from "node:zlib";
import { View } from "../../assembly/format/attributes.js";
import {
  FORMAT_VERSION,
  HeaderRole,
  MAGIC,
  PolicyFlag,
  RuleFlag,
  Section,
} from "../../assembly/format/bundle.js";
import { ProgramWriter } from "../cel/emit.js";
import { constantNode } from "../cel/node.js";
import { boolValue } from "../cel/value.js";
import { Writer } from "../cel/writer.js";
import { credentialHeadersOf } from "../policy/filters/model.js";
import { filtersOf, type Policy, type Rule } from "../policy/model.js";
import { clusterLabels, envoyClusterName } from "./clusters.js";
import { writeChains, writeFilters } from "./filters.js";
import { buildIndex, writeIndex } from "./rule-index.js";
import { flagsOf, SectionWriter } from "./section-writer.js";

/** What the filter takes as its plugin configuration. */
export interface PluginConfiguration {
  /** Base64. It is the same for every host. */
  readonly bundle: string;
  /** The host's name for each cluster that the policy calls. */
  readonly clusters: Readonly<Record<string, string>>;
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
    assign(credentialHeadersOf(filtersOf(policy.rules)), HeaderRole.Credential);
  }
  assign(
    identity.filter((name) => !globs.includes(name)),
    HeaderRole.Identity,
  );
  if (globs.length) assign([...policy.trustedHeaders].sort(), HeaderRole.Trusted);

  out.varint(
    flagsOf([
      [PolicyFlag.GuardAmbiguity, policy.guardsAmbiguity],
      [PolicyFlag.IdentityPattern, globs.length > 0],
    ]),
  );
  out.each([...roles], ([name, role]) => out.text(name).varint(role));
  if (globs.length) out.globs(globs);
}

function writeRules(out: SectionWriter, rules: readonly Rule[]): void {
  out.each(rules, ({ condition, view, action, denyOnError, name = "", response, headers }) => {
    out
      .expression(condition, view)
      .varint(action)
      .varint(denyOnError ? RuleFlag.DenyOnError : 0)
      .bytes(name);
    out.optional(response, (given) => out.response(given));
    out.settings(headers, view);
  });
}

function defaultRule({ defaultAction }: Policy): Rule {
  const condition = constantNode(boolValue(true), { start: 0, end: 0 });
  return {
    name: "default",
    condition,
    action: defaultAction,
    denyOnError: true,
    view: View.Every,
    headers: [],
  };
}

/** Puts the header in front of a bundle's sections. */
export function seal(body: Uint8Array, version = FORMAT_VERSION): Buffer {
  return Buffer.concat([new Uint8Array(Uint32Array.of(MAGIC, version, crc32(body)).buffer), body]);
}

export function encodeBundle(policy: Policy, index = buildIndex(policy.rules)): Buffer {
  const program = new ProgramWriter();
  const sections = new Writer();
  const section = (id: Section, write: (out: SectionWriter) => void): void => {
    const out = new SectionWriter(program);
    write(out);
    sections.byte(id).bytes(out.finish());
  };
  section(Section.Settings, (out) => writeSettings(out, policy));
  section(Section.Rules, (out) => writeRules(out, [...policy.rules, defaultRule(policy)]));
  section(Section.Index, (out) => writeIndex(out, index));
  const filters = filtersOf(policy.rules);
  if (filters.length) {
    section(Section.Filters, (out) => writeFilters(out, filters, clusterLabels(policy)));
    section(Section.Chains, (out) => writeChains(out, policy.rules, filters));
  }
  return seal(
    new Writer()
      .byte(Section.Program)
      .bytes(program.finish().finish())
      .raw(sections.finish())
      .finish(),
  );
}

export function pluginConfiguration(policy: Policy): PluginConfiguration {
  const clusters = Array.from(clusterLabels(policy), ([cluster, label]) => [
    label,
    envoyClusterName(cluster, label),
  ]);
  return {
    bundle: encodeBundle(policy).toString("base64"),
    clusters: Object.fromEntries(clusters),
  };
}
