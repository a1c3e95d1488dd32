/** "CELG", read as a little-endian word. */
export const MAGIC = 0x474c4543;
export const FORMAT_VERSION = 1;
/** The magic, the version and the CRC-32 of the rest: a 32-bit word each. */
export const HEADER_BYTES = 12;

/** How much of its SHA-256, in hex, names a bundle in logs. */
export const DIGEST_DIGITS = 12;

/** Sections come in this order, each at most once. */
export enum Section {
  Program = 1,
  Settings,
  Rules,
  Index,
  // Only in a policy with filters.
  Filters,
  Chains,
  /** Only in a policy with shadow rules. */
  Shadows,
  /** Only in a policy whose rules need an identity: each distinct list of `authenticate`. */
  Authenticators,
  /** Only in a policy whose rules read a body, or that has `mcp`. */
  Body,
  /** Only in a policy with `mcp`. */
  Mcp,
}

export enum Action {
  Allow,
  Deny,
  /** The nth rule with this action has the nth chain. */
  Filters,
}

export enum PolicyFlag {
  /** Refuse dot segments and repeated credentials, and try every reading. */
  GuardAmbiguity = 1,
  /** A pattern for the names of further identity headers follows the list of roles. */
  IdentityPattern = 2,
  /** `methodInBody: ignore` */
  IgnoreMethodInBody = 4,
}

export const POLICY_FLAGS_END = PolicyFlag.IgnoreMethodInBody << 1;

export enum RuleFlag {
  /** An error in the rule's expression denies the request, rather than skipping the rule. */
  DenyOnError = 1,
  /** That this rule lets a request in depends on the route that Envoy has chosen. */
  DependsOnRoute = 2,
  /** The response is the file's `responses.denied`, and not the rule's own. */
  SharedResponse = 4,
  // Each of these says that a further part follows the rule's headers.
  ComputedResponse = 8,
  UnauthenticatedResponse = 16,
  ResponseHeaders = 32,
  NeedsIdentity = 64,
  /** One of its expressions reads the body. No further part follows for this. */
  ReadsBody = 128,
}

export const RULE_FLAGS_END = RuleFlag.ReadsBody << 1;

/** What the filter does with a header when the request arrives. */
export enum HeaderRole {
  /** Repeating it gets 400. */
  Credential = 1,
  /** The header is removed. */
  Identity = 2,
  /** The header has the syntax of `authorization`, in which a repeat shows even after Envoy joined it. */
  Authorization = 4,
  /** The pattern for identity headers does not apply to it. */
  Trusted = 8,
  /** The upstream relies on it. So its other spellings are removed, as are trailers of its name. */
  Guarded = 16,
  /** No route depends on it. */
  Unrouted = 32,
  // 64 means nothing.
  /** Beside `Identity`: the policy never sets it, so it does no harm if `connection` names it. */
  Override = 128,
}

export const HEADER_ROLES_END = HeaderRole.Override << 1;

/** How an index table compares its subject with its keys. */
export enum Match {
  Exact,
  Prefix,
  Suffix,
  Cidr,
  Substring,
  /** The subject is a path, and the keys are templates. */
  Route,
  /** The subject is a list or a map, and any of its members may be a key. */
  Member,
}

export const MATCHES = Match.Member + 1;

/** The shortest key that a Substring table can have. */
export const MIN_SUBSTRING_BYTES = 4;
