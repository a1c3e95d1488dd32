import {
  GRANT_ACCESS_TOKEN,
  GRANT_CLAIMS,
  GRANT_ID_TOKEN,
  GRANT_LEASE,
  GRANT_SCOPE,
  GRANT_SESSION,
  GRANT_SUBJECT,
  RpcCode,
} from "../../assembly/format/service.js";
import type { OAuth2Client } from "../model/filters/oauth2-client.js";
import type { Header } from "../model/http.js";
import { payloadText, type Tokens } from "./provider/tokens.js";
import type { Grant } from "./reply.js";

interface Terms {
  readonly session?: string;
  /** The lease ends by then, whatever the tokens say. */
  readonly until?: number;
  readonly headers?: readonly Header[];
}

export function grantOf(
  client: OAuth2Client,
  tokens: Tokens,
  { session = "", until, headers = [] }: Terms = {},
): Grant {
  const { accessToken, idToken, userinfo, validation } = tokens;
  const end = Math.min(tokens.expiresAt - client.safetyMargin, until ?? tokens.expiresAt);
  // They stay text, since JavaScript would round large integers.
  const claims = [
    idToken && payloadText(idToken),
    userinfo,
    validation === "jwt" && payloadText(accessToken),
  ];
  return {
    code: RpcCode.Ok,
    headers,
    fields: {
      [GRANT_LEASE]: String(Math.max(Math.floor(Math.min(client.lease, end - Date.now())), 0)),
      [GRANT_SESSION]: session,
      [GRANT_SUBJECT]: tokens.subject ?? "",
      [GRANT_SCOPE]: tokens.scopes.join(" "),
      [GRANT_CLAIMS]: claims.flatMap((json) => (json ? json.replaceAll("\n", " ") : [])).join("\n"),
      ...(client.forwardsAccessToken && { [GRANT_ACCESS_TOKEN]: accessToken }),
      // Only Ambassador's templates read it.
      ...(client.login?.style !== "celgate" && { [GRANT_ID_TOKEN]: idToken ?? "" }),
    },
  };
}
