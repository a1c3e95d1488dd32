// google.protobuf.Struct as CEL values. A map's values stay encoded until they are read.

import { MAX_DATA_DEPTH } from "../format/limits";
import { Kind } from "../format/program";
import { MapEntry, MEMBERS } from "../format/protobuf";
import { readProperty, UNREADABLE_PROPERTY } from "../host/stream";
import { exhaust, spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { EMPTY, MISSING, Slice } from "../memory/slice";
import { Fields } from "../wire/protobuf";
import { Collection } from "./collection";
import { boolValue, NULL, newValue, stringValue, Value } from "./value";

export enum ValueField {
  Null = 1,
  Number = 2,
  String = 3,
  Bool = 4,
  Struct = 5,
  List = 6,
  /** Not protobuf's. The native host gives the path of a property, which holds the Value. */
  Deferred = 15,
}

/** The message type of an encoded value. */
export enum Encoding {
  Value,
  Struct,
}

/**
 * The map in field 1 of a message. Malformed protobuf exhausts the budget, since treating it as
 * absent could turn a denial into an allow.
 */
export function decodeMap(message: Slice, values: Encoding): Collection {
  const map = Collection.map();
  map.decode = decode;
  const fields = Fields.of(message);
  while (fields.next() && spend(1)) {
    if (fields.number !== MEMBERS) continue;
    const entry = Fields.of(fields.bytes);
    const key = stringValue(EMPTY);
    const value = newValue(Kind.Encoded, EMPTY, values);
    while (entry.next()) {
      if (entry.number === MapEntry.Key) key.bits = entry.bytes;
      if (entry.number === MapEntry.Value) value.bits = entry.bytes;
    }
    if (entry.malformed) exhaust();
    const earlier = map.put(key, value);
    if (earlier !== NOT_FOUND) map.setValueAt(earlier, value);
  }
  if (fields.malformed) exhaust();
  return map;
}

export function decodeStruct(message: Slice): Value {
  return decodeMap(message, Encoding.Value).asMap();
}

function decodeList(message: Slice, depth: i32): Value {
  if (depth > MAX_DATA_DEPTH) exhaust();
  const list = Collection.list();
  const fields = Fields.of(message);
  while (fields.next() && spend(1)) {
    if (fields.number === MEMBERS) list.push(decodeValue(fields.bytes, depth + 1));
  }
  if (fields.malformed) exhaust();
  return list.asList();
}

/** One that the host cannot show ends the request, as a malformed one does. */
function deferredValue(path: Slice, depth: i32): Value {
  const message = depth < MAX_DATA_DEPTH ? readProperty(path) : MISSING;
  if (message === MISSING || message === UNREADABLE_PROPERTY) exhaust();
  return decodeValue(message, depth + 1);
}

function decodeValue(message: Slice, depth: i32): Value {
  const fields = Fields.of(message);
  let value = NULL;
  while (fields.next()) {
    if (fields.number === ValueField.Null) value = NULL;
    else if (fields.number === ValueField.Number) value = newValue(Kind.Double, fields.scalar);
    else if (fields.number === ValueField.String) value = stringValue(fields.bytes);
    else if (fields.number === ValueField.Bool) value = boolValue(fields.scalar !== 0);
    else if (fields.number === ValueField.Struct) value = decodeStruct(fields.bytes);
    else if (fields.number === ValueField.List) value = decodeList(fields.bytes, depth);
    else if (fields.number === ValueField.Deferred) value = deferredValue(fields.bytes, depth);
  }
  if (fields.malformed) exhaust();
  return value;
}

function decode(encoded: Value): Value {
  return encoded.extra === Encoding.Struct
    ? decodeStruct(encoded.bytes)
    : decodeValue(encoded.bytes, 0);
}
