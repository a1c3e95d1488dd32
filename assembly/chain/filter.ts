import { FilterType } from "../format/filters";
import { Slice } from "../memory/slice";
import { Counters } from "../metrics/counters";
import { Credential } from "./credential";

/** What the chain knows of any filter. Each type's own settings follow in a subclass. */
@unmanaged
export class Filter {
  /** The type, which chooses the `FilterOps`. */
  type: FilterType;
  name: Slice;
  counters: Counters;
  /** Where it finds its token or key, if it checks one in the proxy. */
  credential: Credential | null;
  /** Zero if it does not read the body. */
  bodyLimit: i32;
  acceptsPartialBody: bool;
  bodyIdleMilliseconds: i32;
}
