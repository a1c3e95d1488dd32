// Walks JSON text without building values, so that what is kept stays as the server wrote it, at any depth.

import { create } from "../memory/arena";
import { NOT_FOUND } from "../memory/search";
import { after, between, byteAt, Slice, sizeOf } from "../memory/slice";
import { Char, isOneOf } from "../wire/ascii";
import { scanJsonString, skipJsonSpace } from "../wire/json-text";
import { Scanner } from "../wire/scanner";

/** Finds where a value ends, in text that comes in pieces. */
@unmanaged
export class Nesting {
  private depth: i32;
  private isInString: bool;
  private isEscaped: bool;

  /** The position after the object, array or string that ends in this piece, or NOT_FOUND. */
  endIn(piece: Slice): i32 {
    for (let at = 0; at < sizeOf(piece); at++) {
      const byte = byteAt(piece, at);
      if (this.isEscaped) this.isEscaped = false;
      else if (byte === Char.Quote) {
        this.isInString = !this.isInString;
        if (!this.isInString && this.depth === 0) return at + 1;
      } else if (this.isInString) this.isEscaped = byte === Char.Backslash;
      else if (byte === Char.OpenBrace || byte === Char.OpenBracket) this.depth++;
      else if ((byte === Char.CloseBrace || byte === Char.CloseBracket) && --this.depth <= 0)
        return at + 1;
    }
    return NOT_FOUND;
  }
}

/** The members of an object, or the elements of an array, one by one. */
@unmanaged
export class Members extends Scanner {
  /** Decoded. It is empty in an array. */
  key: Slice;
  /** As it is written. */
  value: Slice;
  private closing: i32;

  /** Null if the text starts with another bracket. */
  static of(text: Slice, opening: i32): Members | null {
    const members = create<Members>();
    members.text = text;
    members.closing = opening === Char.OpenBrace ? Char.CloseBrace : Char.CloseBracket;
    skipJsonSpace(members);
    return members.accept(opening) ? members : null;
  }

  /** Returns false after the last one, or once the text is found to be malformed. */
  advance(): bool {
    skipJsonSpace(this);
    if (this.accept(this.closing)) return false;
    if (this.value) this.expect(Char.Comma);
    skipJsonSpace(this);
    if (this.closing === Char.CloseBrace) {
      this.key = scanJsonString(this);
      skipJsonSpace(this);
      this.expect(Char.Colon);
      skipJsonSpace(this);
    }
    const from = this.at;
    this.skipValue();
    this.value = between(this.text, from, this.at);
    if (sizeOf(this.value) === 0) this.failed = true;
    return !this.failed;
  }

  private skipValue(): void {
    if (isOneOf(this.peek(), '{["')) {
      this.at += max(create<Nesting>().endIn(after(this.text, this.at)), 0);
      return;
    }
    while (this.peek() > Char.Space && !isOneOf(this.peek(), ",]}")) this.at++;
  }
}
