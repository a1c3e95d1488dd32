import type { Action } from "../../assembly/format/bundle.js";
import type { Value } from "../cel/value.js";
import type { Place } from "../source/diagnostic.js";
import type { SourceValue } from "../source/value.js";
import type { Data } from "./data.js";
import type { Reply } from "./http.js";
import type { McpServer } from "./mcp.js";
import type { Rule } from "./policy.js";

export interface PlacedRule extends Rule {
  readonly item: SourceValue;
  readonly isShadow?: boolean;
}

/** A setting that holds for the whole policy, and where a file states it. */
export interface Stated<T> {
  readonly value: T;
  readonly place: Place;
}

/** One input's share of a policy. */
export interface PolicyPart {
  readonly rules: readonly PlacedRule[];
  readonly data?: Data;
  readonly trustedProxies?: Value;
  /** Its `responses.denied`. */
  readonly denied?: Reply;
  readonly default?: Stated<Action>;
  readonly maxBodyBytes?: Stated<number>;
  readonly mcp?: Stated<McpServer>;
  /** Nothing in it is enforced. */
  readonly isShadow?: boolean;
  readonly guardsAmbiguity: boolean;
  readonly verifiedPeers?: boolean;
  readonly methodInBody?: "check" | "ignore";
  /** Those that it lists, beside the ones that its rules and filters set. */
  readonly identityHeaders: readonly string[];
  readonly trustedHeaders: readonly string[];
  readonly unroutedHeaders?: readonly string[];
}
