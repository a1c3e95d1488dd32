// Server-sent events, whose lines may end in CR, LF or both.

import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { afterSeparator, beforeSeparator, NOT_FOUND } from "../memory/search";
import { between, byteAt, equal, literal, Slice, sizeOf } from "../memory/slice";
import { Char, trimBlanks } from "../wire/ascii";
import { codePointOf, runeAt, widthOf } from "../wire/utf8";

const DATA = literal("data");
const BYTE_ORDER_MARK = 0xfeff;

function isLineBreak(byte: i32): bool {
  return byte === Char.LineFeed || byte === Char.CarriageReturn;
}

/** Finds where events end, in a stream that comes in pieces. */
@unmanaged
export class EventEnds {
  private isInLine: bool;
  private followsReturn: bool;
  /** The event so far has a line that is no comment. */
  private hasField: bool;

  /** The position after the empty line that ends an event, or after a comment between events. Else NOT_FOUND. */
  endIn(piece: Slice): i32 {
    for (let at = 0; at < sizeOf(piece); at++) {
      const byte = byteAt(piece, at);
      const isSecondHalf = this.followsReturn && byte === Char.LineFeed;
      const wasInLine = this.isInLine;
      this.followsReturn = byte === Char.CarriageReturn;
      this.isInLine = !isLineBreak(byte);
      if (this.isInLine && !wasInLine && byte !== Char.Colon) this.hasField = true;
      if (this.isInLine || (this.hasField && (wasInLine || isSecondHalf))) continue;
      this.hasField = false;
      return at + 1;
    }
    return NOT_FOUND;
  }
}

/** One event, with its data apart from its other lines. */
@unmanaged
export class StreamEvent {
  private others: Buffer;
  private joined: Buffer;

  static parse(text: Slice): StreamEvent {
    const event = create<StreamEvent>();
    event.others = Buffer.create();
    event.joined = Buffer.create(sizeOf(text));
    const first = runeAt(text, 0);
    let from = codePointOf(first) === BYTE_ORDER_MARK ? widthOf(first) : 0;
    for (let at = from; at <= sizeOf(text); at++) {
      if (at < sizeOf(text) && !isLineBreak(byteAt(text, at))) continue;
      if (at > from) event.addLine(between(text, from, at));
      from = at + 1;
    }
    return event;
  }

  /** Its lines are joined by spaces, which is the same to JSON. */
  get data(): Slice {
    return trimBlanks(this.joined.bytes);
  }

  private addLine(line: Slice): void {
    if (equal(beforeSeparator(line, Char.Colon), DATA))
      this.joined.append(afterSeparator(line, Char.Colon)).byte(Char.Space);
    else this.others.append(line).byte(Char.LineFeed);
  }

  /** The event with other data, which must be one line. */
  withData(data: Slice): Slice {
    return this.others.text("data: ").append(data).text("\n\n").bytes;
  }
}
