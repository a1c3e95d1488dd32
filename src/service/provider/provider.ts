// One filter's OpenID provider.
import * as openid from "openid-client";
import { DEFAULT_TIMING } from "../../model/filters/key-source.js";
import type { OAuth2Client } from "../../model/filters/oauth2-client.js";
import { UserError } from "../../source/diagnostic.js";
import { describe, InvalidToken, Outage, Refusal } from "../failures.js";
import { ownAuthentication } from "./client-authentication.js";
import { discover } from "./discovery.js";
import type { Document } from "./document.js";
import { Http } from "./http.js";
import { KeySet } from "./keys.js";

/** Who calls the token endpoint, if not the filter's own client. */
export interface Caller {
  readonly clientId: string;
  readonly authentication: openid.ClientAuth;
}

const NOT_OAUTH = [
  "OAUTH_RESPONSE_IS_NOT_CONFORM",
  "OAUTH_RESPONSE_IS_NOT_JSON",
  "OAUTH_PARSE_ERROR",
];

function classify(error: unknown): Error {
  if (
    error instanceof openid.ResponseBodyError ||
    error instanceof openid.AuthorizationResponseError
  )
    return new Refusal(error.error, error.error_description);
  if (error instanceof openid.WWWAuthenticateChallengeError)
    return new Refusal(error.cause[0]?.parameters.error ?? "invalid_client");
  const { cause, code = "" } = error as openid.ClientError;
  if (cause instanceof Outage) return cause;
  if (error instanceof UserError || cause instanceof UserError || NOT_OAUTH.includes(code))
    return new Outage("provider", describe(error));
  return new InvalidToken(describe(error));
}

export class Provider {
  readonly http: Http;
  readonly metadata: Document<openid.ServerMetadata>;
  readonly keys: KeySet;

  constructor(readonly client: OAuth2Client) {
    const timing = { ...DEFAULT_TIMING, maxStale: client.maxStale };
    this.http = new Http(client.tls, client.allowsHttp);
    this.metadata = discover(this.http, client.issuer, timing);
    this.keys = KeySet.remote(
      this.http,
      async () => (await this.metadata.get()).jwks_uri ?? "",
      timing,
    );
  }

  /** Calls the provider. It throws only an `Outage`, a `Refusal` or an `InvalidToken`. */
  async call<T>(
    work: (configuration: openid.Configuration) => T | Promise<T>,
    caller?: Caller,
  ): Promise<T> {
    const metadata = await this.metadata.get();
    try {
      const configuration = new openid.Configuration(
        metadata,
        caller?.clientId ?? this.client.clientId,
        undefined,
        caller?.authentication ?? ((...args) => ownAuthentication(this.client)(...args)),
      );
      configuration[openid.customFetch] = (url, init) => this.http.send(url, init);
      // `Http` decides where plain HTTP will do.
      openid.allowInsecureRequests(configuration);
      return await work(configuration);
    } catch (error) {
      throw classify(error);
    }
  }
}
