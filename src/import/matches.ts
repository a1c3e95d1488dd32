// The values that both Istio and Envoy have: regular expressions, URI templates, addresses and ports.

import { RE2JS } from "re2js";
import { Kind } from "../../assembly/format/program.js";
import { fromHex } from "../bytes/encodings.js";
import { ipVersion } from "../bytes/ip.js";
import { parseAddresses, rangeOf } from "../cel/cidr-set.js";
import { toJson } from "../cel/json.js";
import { quoted } from "../cel/unparse.js";
import { stringValue } from "../cel/value.js";
import { MAX_PORT } from "../model/ports.js";
import {
  any,
  type Condition,
  HOST,
  METHOD,
  type Subject,
  TARGET,
  type TextMatch,
  TRUE,
  text,
} from "./condition.js";
import type { Field } from "./field.js";

/** What a wildcard of Envoy's URI templates takes, beside the slash for `**`. */
export const TEMPLATE_CHARACTERS = "-\\w.~%!$&'()*+,;:@=";
const TEMPLATE_LITERAL = /^[-\w.~%!$&'()+,;:@=]*$/;

export const escapeRegex = (literal: string): string => RE2JS.quote(literal);

export function regexIn(field: Field): TextMatch {
  try {
    RE2JS.compile(field.text);
  } catch (error) {
    field.refuse(`is no regular expression: ${(error as Error).message}`);
  }
  return { how: "regex", text: field.text };
}

/** `template` is in Envoy's syntax: `*`, `**`, `{name}`, `{name=a/*}`, and a literal suffix after the last wildcard. */
export function templateIn(field: Field, template: string): TextMatch {
  const bare = template.replace(/\{[A-Za-z]\w*(?:=([^{}]+))?\}/g, (_, inner = "*") => inner);
  const segments = bare.split("/").slice(1);
  const parts = segments.map((segment, i) => {
    const [, stars = "", literal = ""] = /^(\*{0,2})(.*)$/s.exec(segment) ?? [];
    if (
      !bare.startsWith("/") ||
      !TEMPLATE_LITERAL.test(literal) ||
      (stars && literal && i < segments.length - 1)
    )
      field.refuse("is no valid path template", "a wildcard must be a whole segment");
    const wildcard = { "*": `[${TEMPLATE_CHARACTERS}]+`, "**": `[${TEMPLATE_CHARACTERS}/]*` }[
      stars
    ];
    return (wildcard ?? "") + escapeRegex(literal);
  });
  const several = segments.filter((segment) => segment === "*").length > 1;
  let count = 0;
  const pattern = bare
    .replace(/\/\*\*$/, "/{rest...}")
    .replace(/\/\*(?=\/|$)/g, () => `/{id${several ? ++count : ""}}`);
  return { how: "regex", text: `/${parts.join("/")}`, pattern };
}

/** In its canonical spelling, and without bits beyond the prefix. A bare address gives a range of one. */
export function rangeIn(field: Field, written: string): string {
  const [address = "", bits = ipVersion(address) === 4 ? "32" : "128", more] = written.split("/");
  const [cidr] = parseAddresses({ kind: Kind.List, elements: [stringValue(`${address}/${bits}`)] });
  const range = rangeOf(cidr);
  if (!range || cidr?.kind !== Kind.Cidr || more !== undefined)
    return field.refuse(`holds "${written}", which is no IP address or range`);
  const value = fromHex(range.first.toString(16).padStart(2 * range.bytes, "0"));
  return JSON.parse(toJson({ ...cidr, value }));
}

export function portIn(field: Field): number {
  const isPort = /^\d+$/.test(field.text) && Number(field.text) <= MAX_PORT;
  return isPort ? Number(field.text) : field.refuse(`holds "${field.text}", which is no port`);
}

const HOSTNAME: Subject = { of: "attribute", name: "request.hostname" };

/** RBAC compares the whole authority, so a port gets a request past a denial. */
export function hostTest(match: TextMatch): Condition {
  const part = text(HOST, match);
  if ((match.how !== "exact" && match.how !== "suffix") || !/^[\w.-]*\w$/.test(match.text))
    return part;
  const bare = text(HOSTNAME, { how: match.how, text: match.text.toLowerCase() });
  return {
    is: "choice",
    part,
    wider: match.how === "exact" ? bare : any([bare, part]),
    note: "a denied host is denied on every port",
  };
}

const PSEUDO_HEADERS: Readonly<Record<string, Subject>> = {
  ":method": METHOD,
  ":path": TARGET,
  ":scheme": { of: "attribute", name: "request.scheme" },
};

/** That a header matches, or without `match` that it is there. */
export function headerTest(written: string, match?: TextMatch, isJoined = false): Condition {
  const name = written.toLowerCase();
  if (name === "host" || name === ":authority") return match ? hostTest(match) : TRUE;
  if (!match) return name === ":method" || name === ":scheme" ? TRUE : { is: "header", name };
  const pseudo = name.startsWith(":") ? PSEUDO_HEADERS[name] : undefined;
  return text(pseudo ?? { of: "header", name, isJoined: isJoined || name.startsWith(":") }, match);
}

export const partOfPeer = (name: string): Subject => ({
  of: "optional",
  text: name,
  isThere: `has(${name})`,
});
export const PRINCIPAL = partOfPeer("source.principal");
export const NAMESPACE = partOfPeer("source.namespace");
export const SERVICE_ACCOUNT = partOfPeer("source.service_account");

/** That some name of the peer matches. `narrower` must imply that, and is what a person would write. */
export function peerTest(
  match: TextMatch,
  hasOneName: boolean,
  narrower = text(PRINCIPAL, match),
): Condition {
  const part = text(hasOneName ? PRINCIPAL : { of: "peer" }, match);
  const note =
    "only a SPIFFE ID of the usual form, as the first URI of a certificate, lets a peer in";
  return { is: "choice", part, narrower, note };
}

export const HAS_TLS: Condition = { is: "cel", text: "has(connection.tls_version)" };
/** Over TLS without a certificate, it is there and empty. */
export const SUBJECT_NAME = "connection.subject_peer_certificate";

export const JWT_AUTHN = "envoy.filters.http.jwt_authn";

/** The root of a `value` in dynamic metadata, or in the route's. */
export function metadataRoot(namespace: string, isOfRoute = false): string {
  const all = isOfRoute ? "xds.route_metadata.filter_metadata" : "metadata.filter_metadata";
  const found = `${all}[?${quoted(namespace)}].orValue({})`;
  return isOfRoute ? `(has(${all}) ? ${found} : {})` : found;
}
