import { Kind } from "../format/program";
import { MapEntry, MEMBERS } from "../format/protobuf";
import { exhaust, spend } from "../memory/budget";
import { Message } from "../wire/protobuf-writer";
import { Collection, collectionOf } from "./collection";
import { ValueField } from "./struct";
import { Value } from "./value";

/** Each level is up to three messages, and protobuf parsers stop at 100. */
const MAX_LEVELS = 30;

/** Writes the fields of a google.protobuf.Struct, from a map that `decodeStruct` gave. */
export function writeStruct(out: Message, map: Collection, level: i32 = 0): void {
  for (let i = 0; i < map.size && spend(1); i++) {
    const entry = out.begin(MEMBERS);
    out.string(MapEntry.Key, map.at(i).bytes);
    writeValue(out, MapEntry.Value, map.valueAt(i), level + 1);
    out.end(entry);
  }
}

function writeValue(out: Message, field: i32, value: Value, level: i32): void {
  if (level > MAX_LEVELS) exhaust();
  const begun = out.begin(field);
  if (value.isString) out.string(ValueField.String, value.bytes);
  else if (value.kind === Kind.Double) out.fixed64(ValueField.Number, value.bits);
  else if (value.kind === Kind.Bool) out.number(ValueField.Bool, value.bits);
  else if (value.kind === Kind.Map) {
    const struct = out.begin(ValueField.Struct);
    writeStruct(out, collectionOf(value), level);
    out.end(struct);
  } else if (value.kind === Kind.List) {
    const list = out.begin(ValueField.List);
    const elements = collectionOf(value);
    for (let i = 0; i < elements.size && spend(1); i++)
      writeValue(out, MEMBERS, elements.at(i), level + 1);
    out.end(list);
  } else out.number(ValueField.Null, 0);
  out.end(begun);
}
