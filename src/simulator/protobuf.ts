// The few messages that pass between the filter and its host, by their fields' numbers.

import { fromJson, type JsonObject, toBinary } from "@bufbuild/protobuf";
import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { StructSchema } from "@bufbuild/protobuf/wkt";
import { MapEntry } from "../../assembly/format/protobuf.js";
import { toUtf8 } from "../bytes/encodings.js";

export type Field = readonly [number: number, content: number | string | Uint8Array];

export function message(...fields: Field[]): Uint8Array {
  const out = new BinaryWriter();
  for (const [number, content] of fields) {
    if (typeof content === "number") out.tag(number, WireType.Varint).uint32(content);
    else
      out
        .tag(number, WireType.LengthDelimited)
        .bytes(typeof content === "string" ? toUtf8(content) : content);
  }
  return out.finish();
}

/** A map's entry, or any other message with a key and a value. */
export function entry(key: string, value: string | Uint8Array): Uint8Array {
  return message([MapEntry.Key, key], [MapEntry.Value, value]);
}

export function struct(fields: object): Uint8Array {
  return toBinary(StructSchema, fromJson(StructSchema, fields as JsonObject));
}

/** Each value of a field that holds text or a message. */
export function valuesOf(bytes: Uint8Array | undefined, field: number): Uint8Array[] {
  const values: Uint8Array[] = [];
  for (const reader = new BinaryReader(bytes ?? new Uint8Array()); reader.pos < reader.len; ) {
    const [number, type] = reader.tag();
    if (number === field && type === WireType.LengthDelimited) values.push(reader.bytes());
    else reader.skip(type);
  }
  return values;
}
