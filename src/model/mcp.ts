import type { Filter } from "./filters/filter.js";

/** A policy's MCP server. */
export interface McpServer {
  /** Without a trailing slash, so it is empty for the root. */
  readonly path: string;
  /** The server's URL, as its clients know it (RFC 8707). */
  readonly resource: string;
  /** What a token's `aud` must hold, without a trailing slash. */
  readonly audience: string;
  /** Empty if callers have no tokens. */
  readonly authorizationServers: readonly string[];
  readonly scopes?: readonly string[];
}

export const WELL_KNOWN = "/.well-known/oauth-protected-resource";

/** Where RFC 9728 puts the server's metadata. */
export function metadataUrlOf({ resource }: McpServer): URL {
  return new URL(WELL_KNOWN + new URL(resource).pathname.replace(/^\/$/, ""), resource);
}

export function metadataOf({ resource, authorizationServers, scopes }: McpServer): object {
  return {
    resource,
    authorization_servers: authorizationServers,
    scopes_supported: scopes,
    bearer_methods_supported: ["header"],
  };
}

interface TokenTerms {
  readonly issuers: readonly string[];
  readonly audiences: readonly string[];
}

/** Undefined for a filter that checks no access token. */
export function tokenTermsOf(filter: Filter): TokenTerms | undefined {
  if (filter.type === "jwt") return filter;
  if (filter.type !== "introspect") return undefined;
  const { issuer, audiences } = filter.introspection;
  return { issuers: issuer ? [issuer] : [], audiences };
}
