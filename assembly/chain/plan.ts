import { Vector } from "../memory/vector";
import { Policy } from "../policy/policy";
import { Shadows } from "../policy/shadows";
import { Chain } from "./chain";
import { BodyRules, Filter } from "./filter";

/** All that a bundle says is to be done with a request. */
@unmanaged
export class Plan {
  policy: Policy;
  shadows: Shadows | null;
  /** By rule. Only a rule with filters has one. */
  chains: Vector<Chain>;
  /** For each list of `authenticate`, a chain whose one step has a branch for each filter. */
  authenticators: Vector<Chain>;
  /** The filters that keep secrets from the upstream, if there are any. */
  withholders: Vector<Filter> | null;
  /** The most of a body that any chain or rule reads. */
  bodyLimit: i32;
  /** Null unless a rule reads a body, or the policy has `mcp`. */
  bodyRules: BodyRules | null;
  /** The settings of `mcp`, which only `McpOps` can read. Zero if there are none. */
  mcp: usize;

  /** Whether a request can pause. */
  get mayPause(): bool {
    return this.chains !== changetype<Vector<Chain>>(0) || this.bodyRules !== null;
  }
}
