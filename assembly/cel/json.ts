import { MAX_DATA_DEPTH } from "../format/limits";
import { Kind } from "../format/program";
import { spend, spendOnBytes } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { MISSING, Slice, sizeOf } from "../memory/slice";
import { Char } from "../wire/ascii";
import {
  jsonNumberToDouble,
  scanJsonNumber,
  scanJsonString,
  skipJsonSpace,
} from "../wire/json-text";
import { Scanner } from "../wire/scanner";
import { isValidUtf8 } from "../wire/utf8";
import { Collection, collectionOf } from "./collection";
import { parseInt64, toUint } from "./conversions";
import { doubleValue, FALSE, NULL, stringValue, TRUE, Value } from "./value";

export enum Numbers {
  /** A whole number that fits is an int or a uint, so that no digit of an id is lost. */
  Exact,
  Doubles,
}

let numbers = Numbers.Exact;

export function numberValue(text: Slice, wanted: Numbers): Value {
  if (wanted === Numbers.Exact) {
    const signed = parseInt64(text);
    if (!signed.isError) return signed;
    const unsigned = toUint(stringValue(text));
    if (!unsigned.isError) return unsigned;
  }
  return doubleValue(jsonNumberToDouble(text));
}

export function parseJsonObject(text: Slice, wanted: Numbers = Numbers.Exact): Collection | null {
  const value = text !== MISSING && isValidUtf8(text) ? parseJson(text, wanted) : null;
  return value && value.kind === Kind.Map ? collectionOf(value) : null;
}

/** Parses JSON. Null if the text is malformed, nests too deeply, or repeats a key. */
export function parseJson(text: Slice, wanted: Numbers = Numbers.Exact): Value | null {
  numbers = wanted;
  spendOnBytes(sizeOf(text));
  const scanner = Scanner.over(text);
  const value = scanValue(scanner, 0);
  return scanner.complete ? value : null;
}

function scanValue(scanner: Scanner, depth: i32): Value {
  if (depth > MAX_DATA_DEPTH || !spend(1)) scanner.failed = true;
  if (scanner.failed) return NULL;
  skipJsonSpace(scanner);
  const value = scanBareValue(scanner, depth);
  skipJsonSpace(scanner);
  return value;
}

function scanBareValue(scanner: Scanner, depth: i32): Value {
  if (scanner.peek() === Char.Quote) return stringValue(scanJsonString(scanner));
  if (scanner.accept(Char.OpenBrace)) return scanObject(scanner, depth + 1);
  if (scanner.accept(Char.OpenBracket)) return scanArray(scanner, depth + 1);
  if (scanner.acceptWord("true")) return TRUE;
  if (scanner.acceptWord("false")) return FALSE;
  if (scanner.acceptWord("null")) return NULL;
  return numberValue(scanJsonNumber(scanner), numbers);
}

function scanArray(scanner: Scanner, depth: i32): Value {
  const list = Collection.list();
  skipJsonSpace(scanner);
  if (scanner.accept(Char.CloseBracket)) return list.asList();
  do list.push(scanValue(scanner, depth));
  while (!scanner.failed && scanner.accept(Char.Comma));
  scanner.expect(Char.CloseBracket);
  return list.asList();
}

function scanObject(scanner: Scanner, depth: i32): Value {
  const map = Collection.map();
  skipJsonSpace(scanner);
  if (scanner.accept(Char.CloseBrace)) return map.asMap();
  do {
    const key = scanValue(scanner, depth);
    scanner.expect(Char.Colon);
    if (!key.isString || map.put(key, scanValue(scanner, depth)) !== NOT_FOUND)
      scanner.failed = true;
  } while (!scanner.failed && scanner.accept(Char.Comma));
  scanner.expect(Char.CloseBrace);
  return map.asMap();
}
