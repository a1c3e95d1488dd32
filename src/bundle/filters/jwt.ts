// The settings of the filters that check a credential in the proxy.

import { View } from "../../../assembly/format/attributes.js";
import { CredentialPlace, FilterType, JwtFlag } from "../../../assembly/format/filters.js";
import { Kind } from "../../../assembly/format/program.js";
import {
  FILTER_EXTENSION,
  GRANT_EXTENSION,
  GRANT_VERSION,
} from "../../../assembly/format/service.js";
import { stringValue } from "../../cel/value.js";
import type { ApiKeyFilter, Credential, JwtFilter } from "../../model/filters/filter.js";
import { serviceCheck, verifierId, verifierOf } from "../../model/service.js";
import { flagsOf, type SectionWriter } from "../section-writer.js";
import { writeService } from "./external.js";

const NO_CREDENTIAL: Credential = { place: CredentialPlace.Header, name: "", prefix: "" };

function writeCredential(
  out: SectionWriter,
  { place, name, prefix }: Credential = NO_CREDENTIAL,
): void {
  out
    .varint(place)
    .text(name)
    .text(prefix.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));
}

export function writeJwt(
  out: SectionWriter,
  filter: JwtFilter,
  clusterLabel: string,
  serviceLabel: string,
): void {
  const { required, leeway, keys, exchange, errorResponse } = filter;
  out.varint(FilterType.Jwt).text(filter.name);
  out.varint(
    flagsOf([
      [JwtFlag.RequireIssuer, required.iss],
      [JwtFlag.RequireAudience, required.aud],
      [JwtFlag.RequireExpiresAt, required.exp],
      [JwtFlag.RequireNotBefore, required.nbf],
      [JwtFlag.RequireIssuedAt, required.iat],
      [JwtFlag.CheckIssuedAt, leeway.iat !== undefined],
      [JwtFlag.Exchanged, exchange !== undefined],
    ]),
  );
  out.varint(flagsOf(filter.algorithms.map((algorithm) => [1 << algorithm, true])));
  writeCredential(out, filter.credential);
  out
    .text(filter.issuer ?? "")
    .texts(filter.audiences)
    .texts(exchange?.originalIssuers ?? []);
  out
    .varint(leeway.exp)
    .varint(leeway.nbf)
    .varint(leeway.iat ?? 0)
    .text(filter.realm);
  out.varint(keys.origin).text(keys.text);
  if (keys.timing)
    out
      .text(clusterLabel)
      .varint(keys.timing.refresh)
      .varint(keys.timing.maxStale)
      .varint(keys.timing.cooldown);
  out
    .settings(filter.injectedHeaders, View.Every)
    .settings(errorResponse?.headers ?? [], View.Every);
  out.optional(errorResponse?.body, (body) => out.expression(body, View.Every));
  const verifier = verifierOf(filter);
  if (!verifier) return;
  writeService(out, serviceCheck(filter.name, []), serviceLabel);
  out.headers([
    [GRANT_EXTENSION, GRANT_VERSION],
    [FILTER_EXTENSION, verifierId(verifier)],
  ]);
}

export function writeApiKey(out: SectionWriter, filter: ApiKeyFilter): void {
  out.varint(FilterType.ApiKey).text(filter.name);
  writeCredential(out, filter.credential);
  out.response(filter.refusal).each(filter.keys, ({ sha256, name, scopes, claims }) => {
    out
      .raw(sha256)
      .text(name)
      .constant({ kind: Kind.List, elements: scopes.map(stringValue) })
      .constant(claims);
  });
}
