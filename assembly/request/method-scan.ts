// Finds the field `_method` in a body as it streams past. Each scan is more lenient than any server's
// parser, so that it misses nothing that one of them would find.

import { endOfPart } from "../memory/search";
import { byteAt, LANES, literal, peekAt, Slice, sizeOf, startOf } from "../memory/slice";
import { Char, hexValue, isLetter, isOneOf, toLower } from "../wire/ascii";
import { BodyFormat } from "./body-format";
import { BodyMethods, FieldName, FieldValue, UNKNOWN_METHOD } from "./method-field";

enum Place {
  Outside,
  Name,
  /** Between the name `_method` and its value. */
  Gap,
  Value,
}

const NO_BYTE = -1;
const PERCENT_DIGITS = 2;
const JSON_DIGITS = 4;
/** CR LF CR LF. */
const END_OF_HEAD: u32 = 0x0d0a0d0a;
const DISPOSITION = literal("content-disposition:");
/** Rack takes a part's name from this header too. */
const CONTENT_ID = literal("content-id:");

/** How far a header's name has matched, after one more byte. Its first letter occurs in it once. */
function advance(header: Slice, matched: i32, byte: i32): i32 {
  if (toLower(byte) === peekAt(header, matched)) return matched + 1;
  return toLower(byte) === byteAt(header, 0) ? 1 : 0;
}

/** The next quote that may start the name: one before `_`, before an escape, or at the chunk's end. */
function nextJsonName(chunk: Slice, from: i32): i32 {
  let at = from;
  for (; at + LANES < sizeOf(chunk); at += LANES) {
    const quotes = i8x16.eq(v128.load(startOf(chunk) + at), i8x16.splat(i8(Char.Quote)));
    const next = v128.load(startOf(chunk) + at + 1);
    const starts = v128.or(
      i8x16.eq(next, i8x16.splat(i8(Char.Underscore))),
      i8x16.eq(next, i8x16.splat(i8(Char.Backslash))),
    );
    const hits = i8x16.bitmask(v128.and(quotes, starts));
    if (hits) return at + ctz(hits);
  }
  return endOfPart(chunk, Char.Quote, at);
}

/** The state of a scan in one format. It lives outside the arena, for as long as the body comes. */
@unmanaged
export class MethodScan {
  /** What the fields so far have named. */
  named: BodyMethods;
  /** The same request in another format. */
  next: MethodScan | null;
  private format: BodyFormat;
  private place: Place;
  private name: FieldName;
  private value: FieldValue;
  // An escape that is being read.
  private digitsLeft: i32;
  private code: i32;
  // For JSON.
  private afterBackslash: bool;
  private afterColon: bool;
  // For multipart.
  private lastBytes: u32;
  private dispositionMatched: i32;
  private idMatched: i32;

  static reserve(format: BodyFormat, next: MethodScan | null): MethodScan {
    const scan = reserveZeroed<MethodScan>();
    scan.format = format;
    scan.next = next;
    scan.name = reserveZeroed<FieldName>();
    scan.value = reserveZeroed<FieldValue>();
    scan.enter(format === BodyFormat.Form ? Place.Name : Place.Outside);
    return scan;
  }

  free(): void {
    heap.free(changetype<usize>(this.name));
    heap.free(changetype<usize>(this.value));
    heap.free(changetype<usize>(this));
  }

  read(chunk: Slice): void {
    for (let at = this.skip(chunk, 0); at < sizeOf(chunk); at = this.skip(chunk, at + 1)) {
      const byte = byteAt(chunk, at);
      if (this.format === BodyFormat.Form) this.readForm(byte);
      else if (this.format === BodyFormat.Json) this.readJson(byte);
      else this.readMultipart(byte);
    }
  }

  /** The next position at which something can happen. */
  private skip(chunk: Slice, at: i32): i32 {
    if (this.place !== Place.Outside) return at;
    if (this.format === BodyFormat.Json) return nextJsonName(chunk, at);
    if (this.format === BodyFormat.Form) return endOfField(chunk, at);
    if (this.dispositionMatched > 0 || this.idMatched > 0) return at;
    return max(at, endOfPart(chunk, Char.Colon, at) - sizeOf(DISPOSITION));
  }

  private enter(place: Place): void {
    this.place = place;
    this.digitsLeft = 0;
    this.afterBackslash = false;
    this.afterColon = false;
    this.name.reset();
    this.value.reset();
  }

  private startEscape(digits: i32): i32 {
    this.digitsLeft = digits;
    this.code = 0;
    return NO_BYTE;
  }

  /** Takes a byte that may be an escape's digit. A broken escape ends there. */
  private unescaped(byte: i32): i32 {
    if (this.digitsLeft === 0 || hexValue(byte) < 0) {
      this.digitsLeft = 0;
      return byte;
    }
    this.code = (this.code << 4) | hexValue(byte);
    return --this.digitsLeft === 0 ? this.code : NO_BYTE;
  }

  private percentDecoded(byte: i32): i32 {
    return byte === Char.Percent ? this.startEscape(PERCENT_DIGITS) : this.unescaped(byte);
  }

  private add(byte: i32): void {
    if (byte === NO_BYTE) return;
    if (this.place === Place.Value) this.named |= this.value.add(byte);
    else if (this.place === Place.Name) this.name.add(byte);
  }

  private readForm(byte: i32): void {
    if (byte === Char.Ampersand || byte === Char.Semicolon) this.enter(Place.Name);
    else if (byte === Char.Equals && this.place === Place.Name)
      this.enter(this.name.isMethod ? Place.Value : Place.Outside);
    else this.add(this.percentDecoded(byte));
    if (this.name.isRuledOut) this.enter(Place.Outside);
  }

  /** Any quote may start the name, so nesting and the strings around it do not matter. */
  private readJson(byte: i32): void {
    if (this.place === Place.Gap) {
      if (byte === Char.Quote) this.enter(this.afterColon ? Place.Value : Place.Name);
      else if (byte === Char.Colon) this.afterColon = true;
      else if (byte > Char.Space) this.enter(Place.Outside);
    } else if (this.afterBackslash) {
      this.afterBackslash = false;
      if (byte === Char.U) this.startEscape(JSON_DIGITS);
      else if (this.place === Place.Name) this.enter(Place.Outside);
    } else if (byte === Char.Quote)
      this.enter(this.place === Place.Name && this.name.isMethod ? Place.Gap : Place.Name);
    else if (byte === Char.Backslash) this.afterBackslash = true;
    else this.addToString(this.unescaped(byte));
  }

  /** No server reads a key of JSON in another spelling. */
  private addToString(byte: i32): void {
    this.add(byte);
    const isPlain = byte === NO_BYTE || byte === Char.Underscore || isLetter(byte);
    if (this.place === Place.Name && (!isPlain || this.name.isRuledOut)) this.enter(Place.Outside);
  }

  /** A part's head is found by the header that names it, whatever the boundary is. */
  private readMultipart(byte: i32): void {
    const isBareLineFeed = byte === Char.LineFeed && u8(this.lastBytes) !== Char.CarriageReturn;
    this.lastBytes = (this.lastBytes << 8) | byte;
    this.dispositionMatched = advance(DISPOSITION, this.dispositionMatched, byte);
    this.idMatched = advance(CONTENT_ID, this.idMatched, byte);
    const startsHead =
      this.dispositionMatched === sizeOf(DISPOSITION) || this.idMatched === sizeOf(CONTENT_ID);
    if (this.place === Place.Gap) {
      // Servers disagree on whether a bare line feed can end the head, and so on what the value is.
      if (isBareLineFeed) this.named |= UNKNOWN_METHOD;
      if (this.lastBytes === END_OF_HEAD) this.enter(Place.Value);
    } else if (startsHead) this.enter(Place.Name);
    else if (this.place === Place.Name) this.readHead(byte, isBareLineFeed);
    else if (byte === Char.Minus || (byte === Char.CarriageReturn && this.value.size > 0))
      this.enter(Place.Outside);
    else this.add(byte);
  }

  private readHead(byte: i32, isBareLineFeed: bool): void {
    const endsName = byte <= Char.Space || isOneOf(byte, "=;'\"");
    if (endsName && this.name.isMethod) {
      this.enter(Place.Gap);
      if (isBareLineFeed) this.named |= UNKNOWN_METHOD;
    } else if (this.lastBytes === END_OF_HEAD) this.enter(Place.Outside);
    else if (isOneOf(byte, "=;'\":")) this.enter(Place.Name);
    else if (byte > Char.Space) this.add(this.percentDecoded(byte));
  }
}

function endOfField(chunk: Slice, from: i32): i32 {
  let at = from;
  while (at < sizeOf(chunk) && !isOneOf(byteAt(chunk, at), "&;")) at++;
  return at;
}

function reserveZeroed<T>(): T {
  const start = heap.alloc(offsetof<T>());
  memory.fill(start, 0, offsetof<T>());
  return changetype<T>(start);
}
