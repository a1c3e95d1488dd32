// Which of the headers that a policy sets a client must not be able to send.
import { FIRST_PROPERTY } from "../../assembly/format/attributes.js";
import { walk } from "../cel/node.js";
import { headerOf, sourceOf } from "./attributes.js";
import { FRAMING_HEADERS } from "./fields.js";
import { credentialHeadersOf, headersSetBy } from "./filters/model.js";
import { matchesGlob } from "./globs.js";
import { filtersOf, type HeaderSetting, type Policy } from "./model.js";
import type { PolicyPart } from "./part.js";

/** They carry the client's own credentials, which filters must see. */
export const NEVER_REMOVED: readonly string[] = ["authorization", "cookie"];

/** Setting one of these on one route is no reason to take it from every other. */
const ORDINARY =
  /^(accept(-.+)?|cache-control|content-(type|encoding|language)|if-.+|origin|pragma|range|referer|user-agent|via|forwarded|x-forwarded-(for|host|port|proto)|x-request-id)$/;

/**
 * An upstream trusts what the policy sets, a constant included: the rule that set it vouches for
 * the client. So only a header that is plainly the client's own business is left alone.
 */
function carriesIdentity({ name, value }: HeaderSetting): boolean {
  let fromOutsideTheRequest = false;
  let rewritesItself = false;
  walk(
    value,
    (node) => {
      fromOutsideTheRequest ||= (sourceOf(node) ?? -1) >= FIRST_PROPERTY;
      rewritesItself ||= headerOf(node) === name;
    },
    new Set(),
  );
  return fromOutsideTheRequest || !(rewritesItself || ORDINARY.test(name));
}

function identityHeadersOf(
  { rules, identityHeaders, trustedHeaders }: PolicyPart,
  kept: readonly string[],
): string[] {
  const set = [
    ...rules.flatMap(({ headers }) => headers.filter(carriesIdentity).map(({ name }) => name)),
    ...filtersOf(rules).flatMap(headersSetBy),
  ];
  return [...identityHeaders, ...set].filter(
    (name) => ![...kept, ...trustedHeaders].includes(name),
  );
}

/** A part's trust exempts a header from its own rules and filters, not from another part's. */
export function removedOnArrival(
  parts: readonly PolicyPart[],
): Pick<Policy, "identityHeaders" | "trustedHeaders"> {
  const kept = [
    ...NEVER_REMOVED,
    ...FRAMING_HEADERS,
    ...credentialHeadersOf(filtersOf(parts.flatMap(({ rules }) => rules))),
  ];
  const removed = parts.map((part) => ({
    globs: identityHeadersOf(part, kept),
    trusted: part.trustedHeaders,
  }));
  const keptByAll = (name: string): boolean =>
    removed.every(
      ({ globs, trusted }) =>
        trusted.includes(name) || !globs.some((glob) => matchesGlob(glob, name)),
    );
  return {
    identityHeaders: new Set(removed.flatMap(({ globs }) => globs)),
    trustedHeaders: new Set([
      ...kept,
      ...parts.flatMap((part) => part.trustedHeaders).filter(keptByAll),
    ]),
  };
}

export function isRemoved(
  { identityHeaders, trustedHeaders }: Pick<Policy, "identityHeaders" | "trustedHeaders">,
  name: string,
): boolean {
  return (
    identityHeaders.has(name) ||
    (!trustedHeaders.has(name) &&
      !name.startsWith(":") &&
      [...identityHeaders].some((glob) => matchesGlob(glob, name)))
  );
}
