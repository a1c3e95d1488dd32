import type { ServerMetadata } from "openid-client";
import { discoveryUrl } from "../../model/filters/key-source.js";
import { Document, type Timing } from "./document.js";
import type { Http } from "./http.js";

const ENDPOINTS = [
  "authorization_endpoint",
  "token_endpoint",
  "userinfo_endpoint",
  "revocation_endpoint",
  "end_session_endpoint",
  "jwks_uri",
] as const;

export function discover(http: Http, issuer: string, timing: Timing): Document<ServerMetadata> {
  const parse = (json: unknown): ServerMetadata => {
    const metadata = Object(json) as ServerMetadata;
    if (
      typeof metadata.issuer !== "string" ||
      discoveryUrl(metadata.issuer) !== discoveryUrl(issuer)
    )
      throw new Error(`it is for the issuer ${JSON.stringify(metadata.issuer)}`);
    for (const name of ENDPOINTS) {
      const url = metadata[name];
      if (url && !(URL.canParse(url) && http.accepts(new URL(url))))
        throw new Error(`its ${name} is not an https:// URL`);
    }
    if (!metadata.jwks_uri) throw new Error("it has no jwks_uri");
    return metadata;
  };
  return new Document(http, async () => discoveryUrl(issuer), parse, timing);
}
