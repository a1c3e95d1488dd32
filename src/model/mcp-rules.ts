// What `mcp` adds to a policy's rules, and asks of them.

import { Source, View } from "../../assembly/format/attributes.js";
import { Action } from "../../assembly/format/bundle.js";
import { HttpStatus } from "../../assembly/format/http-status.js";
import { compile } from "../cel/compile.js";
import type { Node } from "../cel/node.js";
import { searchFor } from "../cel/node.js";
import { headerOf, sourceOf } from "./attributes.js";
import { requestEnvironment } from "./expressions.js";
import { matchesGlob } from "./globs.js";
import type { Header } from "./http.js";
import { withHyphens } from "./identity.js";
import { type McpServer, metadataOf, metadataUrlOf, WELL_KNOWN } from "./mcp.js";
import { expressionsOf, type Rule, traitsIn } from "./policy.js";

/** A client in a browser asks first, since it sends the protocol's version. */
const CORS: readonly Header[] = [
  ["access-control-allow-origin", "*"],
  ["access-control-allow-methods", "GET"],
  ["access-control-allow-headers", "*"],
];

/** The rule that serves the RFC 9728 document. It comes before all others. */
export function metadataRules(server: McpServer | undefined): Rule[] {
  if (!server?.authorizationServers.length) return [];
  const paths = JSON.stringify([...new Set([metadataUrlOf(server).pathname, WELL_KNOWN])]);
  const text = `request.url_path in ${paths} && request.method in ["GET", "HEAD", "OPTIONS"]`;
  const rule = {
    name: "mcp/metadata",
    isEndpoint: true,
    condition: compile(text, requestEnvironment(), []) as Node,
    action: Action.Deny,
    denyOnError: true,
    view: View.AsSent,
    headers: [],
    response: {
      status: HttpStatus.Ok,
      body: JSON.stringify(metadataOf(server)),
      headers: [["content-type", "application/json"] as const, ...CORS],
    },
  };
  return [rule];
}

const MIRROR = /^mcp-(method$|name$|param-)/;

const readsMirror = searchFor(
  (node) => MIRROR.test(withHyphens(headerOf(node) ?? "")) || sourceOf(node) === Source.Headers,
);

/** Whether a rule or a service may believe a header that claims to repeat the body. */
export function readsMirrors(rules: readonly Rule[]): boolean {
  const isShown = (glob: string): boolean =>
    MIRROR.test(glob) || ["mcp-method", "mcp-name"].some((name) => matchesGlob(glob, name));
  return (
    rules.flatMap(expressionsOf).some(readsMirror) ||
    traitsIn(rules).some(({ headersShown }) => headersShown.some(isShown))
  );
}
