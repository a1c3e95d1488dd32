// The native form of a `jwt` filter.

import { CredentialPlace, KeyOrigin } from "../../../../assembly/format/filters.js";
import { isLoopback } from "../../../model/cluster.js";
import { httpUrl } from "../../../model/fields.js";
import type { Credential } from "../../../model/filters/credential.js";
import { BEARER } from "../../../model/filters/credential.js";
import type { JwtFilter } from "../../../model/filters/jwt.js";
import type { KeySource } from "../../../model/filters/key-source.js";
import {
  algorithmsOf,
  DEFAULT_TIMING,
  discoveryUrl,
  HOST_ALGORITHMS,
  PUBLIC_KEY_ALGORITHMS,
  SERVICE_ALGORITHMS,
} from "../../../model/filters/key-source.js";
import { type Diagnostic, errorAt, warningAt } from "../../../source/diagnostic.js";
import type { SourceValue } from "../../../source/value.js";
import { allowOnlyOne, forbid } from "../../shared/keys.js";
import { tlsOf } from "../tls.js";
import { readJwks, readJwksFile, SECRET_ADVICE } from "./jwks.js";
import type { JwtSource } from "./jwt-schema.js";

const EXCHANGE_HEADER = "ingress-authorization";
const KEY_SOURCES = ["jwks", "jwksFile", "jwksURI", "hmacKey", "verifiedBy"];
const FETCH_KEYS = ["refresh", "maxStale", "cooldown", "cluster", "tls"];
const TOKEN_KEYS = ["header", "prefix", "cookie", "query", "algorithms"];

function credentialOf(
  item: SourceValue,
  { header, prefix, cookie, query, exchanged }: JwtSource,
  diagnostics: Diagnostic[],
): Credential {
  allowOnlyOne(item, ["header", "cookie", "query"], diagnostics);
  if (exchanged)
    forbid(
      item,
      ["cookie", "query"],
      "cannot be used with `exchanged`, which reads one header",
      diagnostics,
    );
  if (cookie) return { place: CredentialPlace.Cookie, name: cookie, prefix: prefix ?? "" };
  if (query) return { place: CredentialPlace.Query, name: query, prefix: prefix ?? "" };
  const name = header ?? (exchanged ? EXCHANGE_HEADER : BEARER.name);
  return {
    place: CredentialPlace.Header,
    name,
    prefix: prefix ?? (exchanged || name.endsWith(BEARER.name) ? BEARER.prefix : ""),
  };
}

function variableOf(hmacKey: SourceValue, diagnostics: Diagnostic[]): string {
  const name = hmacKey.entries().length === 1 ? (hmacKey.get("env")?.text ?? "") : "";
  // No span, since the line that it would show may hold the secret.
  if (!/^[A-Za-z_]\w*$/.test(name))
    diagnostics.push(
      errorAt(
        { file: hmacKey.file },
        "`hmacKey` must name a variable; the key itself cannot be embedded",
        SECRET_ADVICE,
      ),
    );
  return name;
}

function localKeys(
  item: SourceValue,
  source: JwtSource,
  diagnostics: Diagnostic[],
): KeySource | undefined {
  const hmacKey = item.get("hmacKey");
  const forService = SERVICE_ALGORITHMS.filter((name) => source.algorithms?.includes(name));
  if (hmacKey && forService[0])
    diagnostics.push(
      errorAt(
        item.at("algorithms").place,
        `${forService[0]} needs a public key, and cannot be used with \`hmacKey\``,
      ),
    );
  if (source.verifiedBy) return { origin: KeyOrigin.Envoy, text: source.payloadKey ?? "payload" };
  if (hmacKey) return { origin: KeyOrigin.Environment, text: variableOf(hmacKey, diagnostics) };
  if (source.jwksFile)
    return {
      origin: KeyOrigin.Inline,
      text: readJwksFile(item.at("jwksFile"), source.jwksFile, forService, diagnostics),
    };
  return source.jwks === undefined
    ? undefined
    : { origin: KeyOrigin.Inline, text: readJwks(item.at("jwks"), forService, diagnostics) };
}

function fetchedKeys(
  name: string,
  item: SourceValue,
  source: JwtSource,
  diagnostics: Diagnostic[],
): Pick<JwtFilter, "keys" | "cluster"> | undefined {
  const {
    jwksURI,
    issuer,
    refresh = 0,
    maxStale = DEFAULT_TIMING.maxStale,
    cooldown = DEFAULT_TIMING.cooldown,
  } = source;
  const written = item.get("jwksURI") ?? item.at("issuer");
  if (!jwksURI && !httpUrl.safeParse(issuer).success) {
    diagnostics.push(
      errorAt(
        written.place,
        "keys cannot be discovered from an issuer that is no URL",
        "give `jwksURI`, `jwks`, `jwksFile` or `hmacKey`",
      ),
    );
    return undefined;
  }
  const url = new URL(jwksURI ?? discoveryUrl(issuer));
  if (source.cluster)
    forbid(
      item,
      ["tls"],
      "cannot be used with `cluster`, which Envoy already defines",
      diagnostics,
    );
  else if (url.protocol === "http:") {
    forbid(item, ["tls"], "needs an https:// URL", diagnostics);
    if (!isLoopback(url))
      diagnostics.push(
        warningAt(
          written.place,
          "whoever can alter plain HTTP can swap these keys for their own",
          "use https://, or a `cluster` that is secured otherwise",
        ),
      );
  }
  if (!jwksURI)
    forbid(
      item.at("tls"),
      ["serverName"],
      "needs `jwksURI`, since discovery may lead to another host",
      diagnostics,
    );
  return {
    keys: {
      origin: jwksURI ? KeyOrigin.Uri : KeyOrigin.Discovery,
      text: url.href,
      timing: { refresh, maxStale, cooldown },
    },
    cluster: {
      name,
      existing: source.cluster,
      urls: [new URL(url.origin)],
      anyHost: !jwksURI,
      tls: tlsOf(item, source.tls, diagnostics),
    },
  };
}

function checkKeys(
  item: SourceValue,
  source: JwtSource,
  isLocal: boolean,
  diagnostics: Diagnostic[],
): void {
  allowOnlyOne(item, KEY_SOURCES, diagnostics);
  if (isLocal) forbid(item, FETCH_KEYS, "is only for keys that are fetched", diagnostics);
  if (source.verifiedBy)
    forbid(
      item,
      TOKEN_KEYS,
      "cannot be used with `verifiedBy`, as Envoy reads the token",
      diagnostics,
    );
  else forbid(item, ["payloadKey"], "needs `verifiedBy: envoy`", diagnostics);
  if (!source.exchanged) forbid(item, ["originalIssuers"], "needs `exchanged: true`", diagnostics);
  if (!source.audience && source.requireAudience) {
    diagnostics.push(
      errorAt(
        item.place,
        "`audience` is missing, so a token meant for any other service would pass",
        "give it, or write `requireAudience: false`",
      ),
    );
  }
}

export function readJwt(
  name: string,
  item: SourceValue,
  source: JwtSource,
  diagnostics: Diagnostic[],
): JwtFilter | undefined {
  const local = localKeys(item, source, diagnostics);
  checkKeys(item, source, local !== undefined, diagnostics);
  const found = local ? { keys: local } : fetchedKeys(name, item, source, diagnostics);
  const usual = item.get("hmacKey")
    ? HOST_ALGORITHMS.filter((one) => one.startsWith("HS"))
    : PUBLIC_KEY_ALGORITHMS;
  return (
    found && {
      type: "jwt",
      name,
      ...found,
      algorithms: algorithmsOf(source.algorithms ?? usual),
      credential: source.verifiedBy ? undefined : credentialOf(item, source, diagnostics),
      issuer: source.issuer,
      audiences: source.audience ?? [],
      required: { iss: true, aud: source.requireAudience, exp: source.requireExpiration },
      leeway: { exp: source.leeway, nbf: source.leeway },
      exchange: source.exchanged ? { originalIssuers: source.originalIssuers ?? [] } : undefined,
      realm: source.realm,
      injectedHeaders: [],
    }
  );
}
