// Which of the headers that a policy sets a client must not be able to send.

import { walk } from "../cel/node.js";
import { headerOf, isSupplied } from "./attributes.js";
import { FRAMING_HEADERS } from "./fields.js";
import { matchesGlob } from "./globs.js";
import type { HeaderSetting } from "./http.js";
import { overrideHeaders } from "./overrides.js";
import type { PolicyPart } from "./part.js";
import { type Policy, type Removals, traitsIn } from "./policy.js";

/** These headers carry the client's own credentials, which filters must see. */
export const NEVER_REMOVED: readonly string[] = ["authorization", "cookie"];

/** Setting one of these on one route is no reason to take it from every other. */
const STANDARD = [
  ...["accept", "cache-control", "origin", "pragma", "range", "referer", "user-agent", "via"],
  ...["forwarded", "x-request-id"],
  ...["charset", "encoding", "language"].map((rest) => `accept-${rest}`),
  ...["type", "encoding", "language"].map((rest) => `content-${rest}`),
  ...["match", "none-match", "modified-since", "unmodified-since", "range"].map(
    (rest) => `if-${rest}`,
  ),
  ...["for", "host", "port", "proto"].map((rest) => `x-forwarded-${rest}`),
];

function isStandard(name: string): boolean {
  return STANDARD.includes(name) || /^(accept|if)-[^*]+$/.test(name);
}

/** Servers that name headers as CGI does cannot tell `x_user` from `x-user`. */
export function withHyphens(name: string): string {
  return name.replace(/[^a-z\d]/g, "-");
}

export function globWithHyphens(glob: string): string {
  return glob.split("*").map(withHyphens).join("*");
}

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
      fromOutsideTheRequest ||= isSupplied(node);
      rewritesItself ||= headerOf(node) === name;
    },
    new Set(),
  );
  return fromOutsideTheRequest || !(rewritesItself || isStandard(name));
}

function covers(glob: string, name: string): boolean {
  return glob.includes("*") ? matchesGlob(globWithHyphens(glob), withHyphens(name)) : glob === name;
}

/** Names and globs to remove, and the names that they spare. */
interface Removal {
  readonly globs: readonly string[];
  readonly spared: readonly string[];
}

function removalsOf(
  { rules, identityHeaders, trustedHeaders }: PolicyPart,
  kept: readonly string[],
): Removal[] {
  const traits = traitsIn(rules);
  const set = rules.flatMap(({ headers }) =>
    headers.filter(carriesIdentity).map(({ name }) => name),
  );
  const removal = (globs: readonly string[], spared: readonly string[]): Removal => ({
    globs: globs.filter((name) => !kept.includes(name) && !spared.includes(name)),
    spared,
  });
  const relayed = traits
    .flatMap(({ headersRelayed }) => headersRelayed)
    .filter((name) => !isStandard(name));
  return [
    removal(
      [...identityHeaders, ...set, ...traits.flatMap(({ headersSet }) => headersSet)],
      trustedHeaders,
    ),
    removal(relayed, [
      ...trustedHeaders,
      ...STANDARD.filter((name) => relayed.some((glob) => covers(glob, name))),
    ]),
  ];
}

/** A part's trust exempts a header from its own rules and filters, not from another part's. */
export function removedOnArrival(
  parts: readonly PolicyPart[],
): Removals & Pick<Policy, "overrideHeaders"> {
  const rules = parts.flatMap((part) => part.rules);
  const traits = traitsIn(rules);
  const credentials = traits.flatMap(({ credentialHeaders }) => credentialHeaders);
  const unguarded = [...NEVER_REMOVED, ...FRAMING_HEADERS];
  const kept = [...unguarded, ...credentials];
  const removals = parts.flatMap((part) => removalsOf(part, kept));
  const keptByAll = (name: string): boolean =>
    removals.every(
      ({ globs, spared }) => spared.includes(name) || !globs.some((glob) => covers(glob, name)),
    );
  const listed = removals.flatMap(({ globs }) => globs);
  const overrides = overrideHeaders(parts).filter((name) => !kept.includes(name));
  const identityHeaders = new Set([...listed, ...overrides]);
  const reliedOn = [
    ...credentials,
    ...parts.flatMap((part) => part.trustedHeaders),
    ...rules.flatMap(({ headers }) => headers.map(({ name }) => name)),
    ...traits.flatMap(({ headersRelayed }) => headersRelayed),
  ];
  return {
    identityHeaders,
    overrideHeaders: new Set(
      overrides.filter((name) => ![...listed, ...reliedOn].some((glob) => covers(glob, name))),
    ),
    trustedHeaders: new Set([
      ...kept,
      ...removals.flatMap(({ spared }) => spared).filter(keptByAll),
    ]),
    guardedHeaders: new Set(
      reliedOn.filter(
        (name) => !identityHeaders.has(name) && !unguarded.includes(name) && !name.includes("*"),
      ),
    ),
  };
}

/** Whether a header is removed on arrival. It follows `roleOf` in assembly/policy/header-roles.ts. */
export function isRemoved(
  { identityHeaders, trustedHeaders, guardedHeaders }: Removals,
  name: string,
): boolean {
  if (identityHeaders.has(name)) return true;
  if (name.startsWith(":")) return false;
  const globs = [...identityHeaders].filter((glob) => glob.includes("*"));
  if (globs.length > 0 && trustedHeaders.has(name)) return false;
  if (globs.some((glob) => covers(glob, name))) return true;
  return (
    !guardedHeaders.has(name) &&
    [...identityHeaders, ...guardedHeaders].some(
      (other) => !globs.includes(other) && withHyphens(other) === withHyphens(name),
    )
  );
}
