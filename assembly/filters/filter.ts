import { FilterType } from "../format/filters";
import { Slice } from "../memory/slice";
import { Tally } from "../metrics/tally";

/** What the chain knows of any filter. Each type's own settings follow in a subclass. */
@unmanaged
export class Filter {
  type: FilterType;
  name: Slice;
  tally: Tally;
  /** Zero if it does not read the body. */
  bodyLimit: i32;
  partialBodyDoes: bool;
  bodyIdleMilliseconds: i32;
}
