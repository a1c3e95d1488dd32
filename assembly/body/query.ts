// Many servers merge the query into the body's fields, and some let the query win.

import { writeScalar } from "../cel/conversions";
import { Value } from "../cel/value";
import { BodyFault } from "../format/body-fault";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { equal, Slice } from "../memory/slice";
import { HeaderList } from "../wire/header-list";
import { refuseLookup } from "./faults";
import { overlap } from "./spellings";

/** Whether the value is a scalar, and is written as this text. */
export function isWrittenAs(value: Value | null, text: Slice): bool {
  if (!value) return false;
  if (value.isString) return equal(value.bytes, text);
  const out = Buffer.create();
  return writeScalar(out, value) && equal(out.bytes, text);
}

/** Refuses the request if its query sets this field to anything but the body's own value. */
export function checkQuery(query: HeaderList, name: Slice, value: Value | null): void {
  for (let i = 0; i < query.length && spend(1); i++) {
    if (!overlap(query.nameAt(i), name)) continue;
    if (!equal(query.nameAt(i), name) || !isWrittenAs(value, query.valueAt(i)))
      refuseLookup(BodyFault.AlsoInQuery);
  }
}
