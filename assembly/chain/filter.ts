import { Collection } from "../cel/collection";
import { Program } from "../cel/program";
import { stringValue } from "../cel/value";
import { FilterType } from "../format/filters";
import { DEFAULT_BODY_IDLE_MILLISECONDS, MAX_BODY_BYTES } from "../format/limits";
import { create } from "../memory/arena";
import { Slice } from "../memory/slice";
import { Counters } from "../metrics/counters";
import { Reader } from "../wire/reader";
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

/** The rules, as a reader of bodies. They have no name. */
@unmanaged
export class BodyRules extends Filter {
  /** The texts that rules compare with a body's keys, as they run over those. */
  soughtKeys: Collection;

  static read(reader: Reader, program: Program): BodyRules {
    const rules = create<BodyRules>();
    rules.bodyLimit = reader.below(MAX_BODY_BYTES + 1);
    rules.bodyIdleMilliseconds = DEFAULT_BODY_IDLE_MILLISECONDS;
    rules.soughtKeys = Collection.list();
    for (let left = reader.count(); left > 0; left--)
      rules.soughtKeys.push(stringValue(program.text(reader)));
    rules.soughtKeys.indexIfLarge();
    if (rules.bodyLimit === 0) reader.fail();
    return rules;
  }
}
