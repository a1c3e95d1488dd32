import { z } from "zod";
import { TENANT_PLACEHOLDER } from "../../../assembly/format/filters.js";
import type { Data } from "../../model/data.js";
import { httpUrl, isHttpUrl, nonEmpty, scopeList } from "../../model/fields.js";
import { type McpServer, tokenTermsOf } from "../../model/mcp.js";
import { filtersOf, type Rule } from "../../model/policy.js";
import { type Diagnostic, warningAt } from "../../source/diagnostic.js";
import { validate } from "../../source/validate.js";
import type { SourceValue } from "../../source/value.js";
import { withData } from "./placeholders.js";

// Reads a file's `mcp`.

const resourceUrl = httpUrl.refine(
  (text) => !/[?#"\\\s]/.test(text),
  "must have no query, fragment, quote or space",
);

export const mcpSchema = z.strictObject({
  path: z
    .string()
    .regex(/^(\/(?!\.\.?(\/|$))[\w.~@:+-]+)*\/?$/, "must be a plain path, such as /mcp")
    .min(1)
    .describe("Where the MCP server is. Only there do the `mcp` attributes have values."),
  resource: resourceUrl.describe("The server's URL, as its clients know it."),
  audience: nonEmpty
    .optional()
    .describe("What a token's `aud` must hold on `path`. It is `resource` if left out."),
  authorizationServers: z
    .array(httpUrl)
    .min(1)
    .optional()
    .describe("Where clients get tokens. The issuers of the file's filters, if left out."),
  scopes: scopeList.optional().describe("The scopes that a client is to ask for at first."),
});

function withoutSlash(text: string): string {
  return text.replace(/(?<=.)\/$/, "");
}

/** The file's `mcp`, but for its authorization servers. Undefined if it has none, or an error. */
export function readMcp(
  document: SourceValue,
  data: Data,
  diagnostics: Diagnostic[],
): McpServer | undefined {
  const written = document.get("mcp");
  const item = written && withData(written, data, diagnostics);
  const source = item && validate(item, mcpSchema, diagnostics);
  return (
    source && {
      path: source.path.replace(/\/$/, ""),
      resource: source.resource,
      audience: withoutSlash(source.audience ?? source.resource),
      authorizationServers: source.authorizationServers ?? [],
      scopes: source.scopes,
    }
  );
}

/** Names the issuers of the file's filters, and warns where those do not suit the server. */
export function withIssuers(
  server: McpServer,
  document: SourceValue,
  rules: readonly Rule[],
  diagnostics: Diagnostic[],
): McpServer {
  const terms = filtersOf(rules).flatMap((filter) => tokenTermsOf(filter) ?? []);
  const fitting = terms.filter(
    ({ audiences }) => !audiences.length || audiences.map(withoutSlash).includes(server.audience),
  );
  const warn = (message: string, advice: string): void =>
    void diagnostics.push(warningAt(document.placeOfKey("mcp"), message, advice));
  if (terms.length > 0 && fitting.length === 0)
    warn(
      `a token for this server must have the audience ${server.audience}, which no filter lists, so it would need two`,
      "add that to the filter's `audience`, or name the filter's own in `mcp.audience`",
    );
  if (server.authorizationServers.length > 0) return server;
  const issuers = (fitting.length ? fitting : terms)
    .flatMap((one) => one.issuers)
    .filter((issuer) => isHttpUrl(issuer) && !issuer.includes(TENANT_PLACEHOLDER));
  if (terms.length > 0 && issuers.length === 0)
    warn(
      "no filter's issuer is a URL, so clients cannot find out where to get a token",
      "list it in `authorizationServers`",
    );
  return { ...server, authorizationServers: [...new Set(issuers)] };
}
