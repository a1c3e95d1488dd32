// MCP messages, and a policy for a shop's tools whose callers have tokens.
import { allow, deny } from "./policy.js";
import { ISSUER, signer } from "./tokens.js";

export const RESOURCE = "https://tools.example.com/mcp";
export const METADATA_URL = "https://tools.example.com/.well-known/oauth-protected-resource/mcp";
export const key = signer("ES256");

export const rpc = (method, params, id = 1) => ({ jsonrpc: "2.0", id, method, params });
export const call = (name, given, id) => rpc("tools/call", { name, arguments: given }, id);

export const withMcp = (rules, more = {}) => ({
  filters: {
    users: { jwt: { issuer: ISSUER, audience: [RESOURCE, "shop"], jwks: { keys: [key.jwk] } } },
  },
  authenticate: ["users"],
  mcp: { path: "/mcp", resource: RESOURCE },
  rules,
  ...more,
});

export const SHOP_RULES = [
  deny('mcp.tool == "drop"', { name: "never" }),
  allow('"root" in auth.scopes', { name: "root", match: "/mcp" }),
  allow('mcp.method in ["", "ping", "tools/list"] && auth.authenticated', {
    name: "protocol",
    match: "/mcp",
  }),
  allow('mcp.tool == "find" && auth.authenticated', { name: "find" }),
  allow('mcp.tool == "refund" && "support" in auth.scopes && mcp.arguments.amount <= 100', {
    name: "refund",
  }),
  allow('mcp.resource.startsWith("file:///public/") && auth.authenticated', { name: "public" }),
  allow("auth.authenticated", { name: "site", match: "/site" }),
];
