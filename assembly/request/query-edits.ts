import { Buffer } from "../memory/buffer";
import { afterSeparator, beforeSeparator, indexOfByte, NOT_FOUND } from "../memory/search";
import { byteAt, equal, Slice, sizeOf } from "../memory/slice";
import { Char } from "../wire/ascii";
import { decodeFormText } from "../wire/percent";
import { withoutQuery } from "./path";

/** Text that is already encoded, and cannot break out of its parameter. */
export function isValidQueryText(text: Slice): bool {
  for (let i = 0; i < sizeOf(text); i++) {
    const byte = byteAt(text, i);
    if (byte <= Char.Space || byte === Char.Delete || byte === Char.Hash || byte === Char.Ampersand)
      return false;
  }
  return true;
}

/** `:path` without the parameters of that name, however they are spelt. The rest stay as they are. */
export function withoutDecodedParameter(target: Slice, unwanted: Slice): Slice {
  const out = Buffer.create(sizeOf(target)).append(withoutQuery(target));
  let separator = Char.Question;
  for (
    let rest = afterSeparator(target, Char.Question);
    sizeOf(rest) > 0;
    rest = afterSeparator(rest, Char.Ampersand)
  ) {
    const pair = beforeSeparator(rest, Char.Ampersand);
    if (equal(decodeFormText(beforeSeparator(pair, Char.Equals)), unwanted)) continue;
    out.byte(separator).append(pair);
    separator = Char.Ampersand;
  }
  return out.bytes;
}

/** The same, for a name as a query spells it. */
export function withoutParameter(target: Slice, name: Slice): Slice {
  return withoutDecodedParameter(target, decodeFormText(name));
}

export function withParameter(target: Slice, name: Slice, value: Slice): Slice {
  const rest = withoutParameter(target, name);
  const separator = indexOfByte(rest, Char.Question) === NOT_FOUND ? Char.Question : Char.Ampersand;
  return Buffer.create().append(rest).byte(separator).append(name).byte(Char.Equals).append(value)
    .bytes;
}
