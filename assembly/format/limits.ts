/** Evaluation steps for one request, over all its rules and readings. */
export const MAX_STEPS = 2_000_000;
/** Arena bytes for one request. */
export const MAX_ARENA_BYTES = 8 << 20;
/** Memory for one loaded policy. */
export const MAX_POLICY_BYTES = 128 << 20;
export const POLICY_TOO_LARGE = "the policy is too large: a worker may take 128 MiB to load it";
/** Nesting of instructions, through variables too. It bounds the VM's recursion. */
export const MAX_DEPTH = 250;
/** Nesting of lists and maps in data from outside. */
export const MAX_DATA_DEPTH = 64;
/** States times classes. A pattern that needs more runs as an NFA. */
export const MAX_DFA_CELLS = 32_768;
/** Digits after the point in `format`. */
export const MAX_FORMAT_PRECISION = 100;
/** The most of a request's body that a filter may ask for. */
export const MAX_BODY_BYTES = 8 << 20;
/** The most of a body that rules read, unless `body.maxBytes` says otherwise. */
export const DEFAULT_BODY_BYTES = 64 << 10;
/** Values in a JSON body, at any depth. */
export const MAX_BODY_VALUES = 250_000;
/** Some servers ignore a form's further fields. */
export const MAX_FORM_FIELDS = 1000;
/** The most of a service's denial that is relayed. */
export const MAX_RELAYED_BYTES = 1 << 20;
/** Memory for a worker's paused requests that keep no body. Each holds 16 KiB or more. */
export const MAX_PAUSED_BYTES = 256 << 20;
/** Memory for those that keep a body for a filter. */
export const MAX_PAUSED_BODY_BYTES = 192 << 20;
/** Memory for those that were pushed out of either budget, until their refusal is sent. */
export const MAX_EVICTED_BYTES = 64 << 20;
/** How long an upload may be silent while a filter waits for it, unless `idleTimeout` says otherwise. */
export const DEFAULT_BODY_IDLE_MILLISECONDS = 8000;
/** Memory for a worker's verified tokens, over all its filters. */
export const MAX_TOKEN_CACHE_BYTES = 16 << 20;
/** Memory for a worker's OAuth2 leases, likewise. */
export const MAX_LEASE_CACHE_BYTES = 32 << 20;
/** Chains within chains, through `insteadOfRedirect`. */
export const MAX_CHAIN_DEPTH = 4;
export const MAX_TOKEN_BYTES = 64 << 10;
export const MAX_JWKS_BYTES = 1 << 20;
/** Signature checks for a token whose `kid`, or lack of one, fits several keys. */
export const MAX_KEYS_TRIED = 8;
/** RFC 7518 wants an HMAC key at least as long as the hash; this is SHA-256's length. */
export const MIN_SECRET_BYTES = 32;
export const MIN_RSA_BITS = 2048;
export const MAX_RSA_BITS = 8192;
/** Rules with counters of their own. The rest share the label `other`. */
export const MAX_COUNTED_RULES = 1000;
/** Metrics that one VM defines, over all the policies that it ever runs. */
export const MAX_METRICS = 10_000;
/** Of a subject in the access log. */
export const MAX_LOGGED_BYTES = 256;
/** Segments in a pattern of `match`. It bounds the recursion of the index. */
export const MAX_ROUTE_SEGMENTS = 64;
/** Different lists of `authenticate` in one policy. Each may have an index of its own. */
export const MAX_AUTHENTICATORS = 32;
/** Messages in an MCP batch, counting each resource that one subscribes to. */
export const MAX_MCP_MESSAGES = 100;
/** Of a reply to `tools/list`, or one event of a stream that may hold one. */
export const MAX_TOOL_LIST_BYTES = 8 << 20;
/** Memory for a worker's requests that await a list of tools, and as much again for its resumed streams. */
export const MAX_LISTING_BYTES = 64 << 20;
