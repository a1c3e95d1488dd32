// An OAuth2 filter's share of a bundle: how to call the service, and what to do with its grant.
import { View } from "../../../assembly/format/attributes.js";
import { FilterType } from "../../../assembly/format/filters.js";
import {
  FILTER_EXTENSION,
  GRANT_EXTENSION,
  GRANT_VERSION,
  SAME_SITE_EXTENSION,
  SCOPE_EXTENSION,
} from "../../../assembly/format/service.js";
import type { OAuth2Filter } from "../../model/filters/filter.js";
import { credentialHeadersOfClient } from "../../model/filters/oauth2-client.js";
import type { FilterUse, Header } from "../../model/policy.js";
import { serviceCheck } from "../../model/service.js";
import type { SectionWriter } from "../section-writer.js";
import { writeService } from "./external.js";

/** They tell a page navigation from a script's request. */
const NAVIGATION_HEADERS = ["accept", "sec-fetch-mode", "x-requested-with"];

export function writeOAuth2(out: SectionWriter, filter: OAuth2Filter, serviceLabel: string): void {
  const { client, name } = filter;
  const { login } = client;
  const credentialHeaders = credentialHeadersOfClient(client);
  const tested = login?.browserLifetime.ifRequestHeader?.name?.toLowerCase() ?? [];
  const shown = login ? ["cookie", NAVIGATION_HEADERS, tested].flat() : credentialHeaders;
  out.varint(FilterType.OAuth2).text(name);
  writeService(out, serviceCheck(name, shown), serviceLabel);
  out
    .text(login?.cookies.session ?? "")
    .text(login?.cookies.loginPrefix ?? "")
    .texts(credentialHeaders)
    .flag(client.forwardsAccessToken)
    .settings(filter.injectedHeaders, View.Every);
}

/** What the service needs of a rule's arguments. A lease is bound to all of it. */
export function oauth2Extensions(filter: OAuth2Filter, use: FilterUse): Header[] {
  return [
    [GRANT_EXTENSION, GRANT_VERSION],
    [FILTER_EXTENSION, filter.name],
    [SCOPE_EXTENSION, [...new Set(use.scopes)].sort().join(" ")],
    [SAME_SITE_EXTENSION, use.sameSite ?? filter.sameSite ?? ""],
  ];
}
