import { Kind, typeName } from "../format/program";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { after, equalsAscii, Slice, sizeOf } from "../memory/slice";
import { Char, isLetter, lowerCase } from "../wire/ascii";
import { scanUnsignedDouble, writeGeneral } from "../wire/double";
import { writeIp } from "../wire/ip";
import { Scanner, writeSigned, writeUnsigned } from "../wire/scanner";
import { isValidUtf8 } from "../wire/utf8";
import { asDouble } from "./compare";
import { INVALID_ARGUMENT, NO_SUCH_OVERLOAD, OVERFLOW } from "./errors";
import { timestampValue } from "./time";
import { parseDuration, parseTimestamp, writeDuration, writeTimestamp } from "./time-text";
import {
  bytesValue,
  doubleValue,
  FALSE,
  intValue,
  newValue,
  stringValue,
  TRUE,
  uintValue,
  Value,
} from "./value";

const TWO_TO_THE_63: f64 = 9223372036854775808.0;

/** The text of a string that is about to be parsed, paid for. */
function textToParse(a: Value): Slice {
  spend(a.byteCount);
  return a.bytes;
}

export function toBool(a: Value): Value {
  if (a.kind === Kind.Bool) return a;
  if (!a.isString) return NO_SUCH_OVERLOAD;
  const text = a.bytes;
  if (equalsAscii(text, "true") || equalsAscii(text, "True") || equalsAscii(text, "TRUE"))
    return TRUE;
  if (equalsAscii(text, "false") || equalsAscii(text, "False") || equalsAscii(text, "FALSE"))
    return FALSE;
  if (equalsAscii(text, "1") || equalsAscii(text, "t") || equalsAscii(text, "T")) return TRUE;
  return equalsAscii(text, "0") || equalsAscii(text, "f") || equalsAscii(text, "F")
    ? FALSE
    : INVALID_ARGUMENT;
}

export function parseInt64(text: Slice): Value {
  const scanner = Scanner.over(text);
  const negative = scanner.minus();
  const magnitude = scanner.unsigned();
  if (!scanner.complete) return INVALID_ARGUMENT;
  if (magnitude > u64(i64.MAX_VALUE) + u64(negative)) return OVERFLOW;
  return intValue(negative ? -magnitude : magnitude);
}

export function toInt(a: Value): Value {
  switch (a.kind) {
    case Kind.Int:
    case Kind.Timestamp:
      return intValue(a.int);
    case Kind.Uint:
      return a.int < 0 ? OVERFLOW : intValue(a.int);
    case Kind.Double:
      return abs(a.double) < TWO_TO_THE_63 ? intValue(i64(a.double)) : OVERFLOW;
    case Kind.String:
      return parseInt64(textToParse(a));
    default:
      return NO_SUCH_OVERLOAD;
  }
}

export function toUint(a: Value): Value {
  switch (a.kind) {
    case Kind.Uint:
      return a;
    case Kind.Int:
      return a.int < 0 ? OVERFLOW : uintValue(a.bits);
    case Kind.Double:
      return a.double >= 0 && a.double < 2 * TWO_TO_THE_63 ? uintValue(u64(a.double)) : OVERFLOW;
    case Kind.String: {
      const scanner = Scanner.over(textToParse(a));
      const number = scanner.unsigned();
      return scanner.complete ? uintValue(number) : INVALID_ARGUMENT;
    }
    default:
      return NO_SUCH_OVERLOAD;
  }
}

function parseDouble(text: Slice): Value {
  const scanner = Scanner.over(text);
  const sign: f64 = scanner.minus() ? -1 : 1;
  if (isLetter(scanner.peek())) {
    const word = lowerCase(after(text, scanner.at));
    if (equalsAscii(word, "inf") || equalsAscii(word, "infinity"))
      return doubleValue(sign * Infinity);
    return equalsAscii(word, "nan") && sizeOf(word) === sizeOf(text)
      ? doubleValue(NaN)
      : INVALID_ARGUMENT;
  }
  const magnitude = scanUnsignedDouble(scanner);
  return scanner.complete ? doubleValue(copysign(magnitude, sign)) : INVALID_ARGUMENT;
}

export function toDouble(a: Value): Value {
  if (a.isNumber) return doubleValue(asDouble(a));
  return a.isString ? parseDouble(textToParse(a)) : NO_SUCH_OVERLOAD;
}

/** Writes a value as `string()` gives it. Returns false if that takes no such value. */
export function writeScalar(out: Buffer, a: Value): bool {
  if (a.isString || a.kind === Kind.Bytes) out.append(a.bytes);
  else if (a.kind === Kind.Bool) out.text(a === TRUE ? "true" : "false");
  else if (a.kind === Kind.Int) writeSigned(out, a.int);
  else if (a.kind === Kind.Uint) writeUnsigned(out, a.bits);
  else if (a.kind === Kind.Double) writeGeneral(out, a.double);
  else if (a.kind === Kind.Timestamp) writeTimestamp(out, a);
  else if (a.kind === Kind.Duration) writeDuration(out, a.int);
  else if (a.kind === Kind.Ip || a.kind === Kind.Cidr) writeIp(out, a.bytes);
  else return false;
  if (a.kind === Kind.Cidr) writeUnsigned(out.byte(Char.Slash), a.extra);
  return true;
}

export function toText(a: Value): Value {
  if (a.isString) return a;
  if (a.kind === Kind.Bytes)
    return isValidUtf8(textToParse(a)) ? stringValue(a.bytes) : INVALID_ARGUMENT;
  const out = Buffer.create();
  return writeScalar(out, a) ? stringValue(out.bytes) : NO_SUCH_OVERLOAD;
}

export function toBytes(a: Value): Value {
  return a.isString || a.kind === Kind.Bytes ? bytesValue(a.bytes) : NO_SUCH_OVERLOAD;
}

export function toTimestamp(a: Value): Value {
  if (a.kind === Kind.Timestamp) return a;
  if (a.kind === Kind.Int) return timestampValue(a.int, 0);
  return a.isString ? parseTimestamp(textToParse(a)) : NO_SUCH_OVERLOAD;
}

export function toDuration(a: Value): Value {
  if (a.kind === Kind.Duration) return a;
  return a.isString ? parseDuration(textToParse(a)) : NO_SUCH_OVERLOAD;
}

export function typeOf(a: Value): Value {
  return newValue(Kind.Type, Buffer.create().text(typeName(a.kind)).bytes);
}
