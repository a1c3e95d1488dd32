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
import type { Policy, Response, Rule } from "../policy/model.js";
import { buildIndex, writeIndex } from "./rule-index.js";

/** What the filter takes as its plugin configuration. */
export interface PluginConfiguration {
  /** Base64. It is the same for every host. */
  readonly bundle: string;
  /** The host's name for each cluster that the policy calls. */
  readonly clusters: Readonly<Record<string, string>>;
}

function headerRoles(policy: Policy): [string, HeaderRole][] {
  const roles = new Map<string, HeaderRole>();
  const assign = (name: string, role: HeaderRole): unknown =>
    roles.set(name, (roles.get(name) ?? 0) | role);
  for (const name of policy.guardsAmbiguity ? ["authorization", "proxy-authorization"] : [])
    assign(name, HeaderRole.Credential | HeaderRole.Authorization);
  for (const name of [...policy.identityHeaders].sort()) assign(name, HeaderRole.Identity);
  return [...roles];
}

function writeSettings(policy: Policy, program: ProgramWriter): Writer {
  const out = new Writer().varint(policy.guardsAmbiguity ? PolicyFlag.GuardAmbiguity : 0);
  return out.each(headerRoles(policy), ([name, role]) =>
    out.varint(program.text(name)).varint(role),
  );
}

function writeResponse(
  out: Writer,
  { status, body, headers }: Response,
  program: ProgramWriter,
): void {
  out.varint(status).varint(program.text(body));
  out.each(headers, ([name, value]) => out.varint(program.text(name)).varint(program.text(value)));
}

function writeRules(rules: readonly Rule[], program: ProgramWriter): Writer {
  const out = new Writer();
  return out.each(
    rules,
    ({ condition, view, action, denyOnError, name = "", response, headers }) => {
      out
        .varint(program.expression(condition, view))
        .varint(action)
        .varint(denyOnError ? RuleFlag.DenyOnError : 0);
      out.bytes(name).flag(response !== undefined);
      if (response) writeResponse(out, response, program);
      out.each(headers, (header) =>
        out.varint(program.text(header.name)).varint(program.expression(header.value, view)),
      );
    },
  );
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
  const sections: [Section, Writer][] = [
    [Section.Settings, writeSettings(policy, program)],
    [Section.Rules, writeRules([...policy.rules, defaultRule(policy)], program)],
    [Section.Index, writeIndex(new Writer(), index, program)],
  ];
  const body = new Writer().byte(Section.Program).bytes(program.finish().finish());
  for (const [id, section] of sections) body.byte(id).bytes(section.finish());
  return seal(body.finish());
}

export function pluginConfiguration(policy: Policy): PluginConfiguration {
  return { bundle: encodeBundle(policy).toString("base64"), clusters: {} };
}
