import { Vector } from "../memory/vector";
import { Policy } from "../policy/policy";
import { Shadows } from "../policy/shadows";
import { Chain } from "./chain";
import { Filter } from "./filter";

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
  /** The most of a body that any chain reads. */
  bodyLimit: i32;
}
