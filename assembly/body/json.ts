// Reads a JSON body. It takes only what every server reads in the same way.

import { Collection } from "../cel/collection";
import { FALSE, NULL, newValue, TRUE, Value } from "../cel/value";
import { BodyFault } from "../format/body-fault";
import { MAX_BODY_VALUES, MAX_DATA_DEPTH } from "../format/limits";
import { Kind } from "../format/program";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { containsByte } from "../memory/search";
import { Slice } from "../memory/slice";
import { Char } from "../wire/ascii";
import { scanJsonString, skipJsonSpace } from "../wire/json-text";
import { Scanner } from "../wire/scanner";
import { isValidUtf8 } from "../wire/utf8";
import { noteBodyFault } from "./faults";
import { scanBodyNumber } from "./json-number";
import { JsonObject } from "./json-object";

@unmanaged
class Parser extends Scanner {
  valuesLeft: i32;
  /** Those that a rule compares with an object's keys, as it runs over them. */
  soughtKeys: Collection;

  fail(fault: BodyFault): Value {
    noteBodyFault(this.failed ? BodyFault.Syntax : fault);
    this.failed = true;
    return NULL;
  }

  value(depth: i32): Value {
    if (--this.valuesLeft < 0 || !spend(1)) return this.fail(BodyFault.TooManyValues);
    this.skipSpace();
    const value = inline.always(this.bareValue(depth));
    this.skipSpace();
    return value;
  }

  /** Most bodies have none. */
  @inline private skipSpace(): void {
    if (this.peek() <= Char.Space) skipJsonSpace(this);
  }

  @inline private string(): Value {
    return inline.always(newValue(Kind.String, inline.always(scanJsonString(this))));
  }

  private bareValue(depth: i32): Value {
    const first = this.peek();
    if (first === Char.Quote) return this.string();
    if (first === Char.OpenBrace || first === Char.OpenBracket) {
      if (depth === MAX_DATA_DEPTH) return this.fail(BodyFault.TooDeep);
      this.at++;
      this.skipSpace();
      return first === Char.OpenBrace ? this.object(depth + 1) : this.array(depth + 1);
    }
    if (first === Char.T && this.acceptWord("true")) return TRUE;
    if (first === Char.F && this.acceptWord("false")) return FALSE;
    if (first === Char.N && this.acceptWord("null")) return NULL;
    const number = scanBodyNumber(this);
    return number ? number : this.fail(BodyFault.InexactNumber);
  }

  private array(depth: i32): Value {
    const list = Collection.list();
    if (this.accept(Char.CloseBracket)) return list.asList();
    do list.push(this.value(depth));
    while (!this.failed && this.accept(Char.Comma));
    this.expect(Char.CloseBracket);
    return list.asList();
  }

  private key(): Value {
    this.skipSpace();
    const from = this.at;
    const key = this.string();
    const hasEscapes = this.at - from > key.byteCount + 2;
    // Servers that keep names as C does end a key there.
    if (hasEscapes && containsByte(key.bytes, Char.Nul)) this.fail(BodyFault.NulInKey);
    this.skipSpace();
    this.expect(Char.Colon);
    return key;
  }

  private object(depth: i32): Value {
    const object = JsonObject.create();
    if (this.accept(Char.CloseBrace)) return object.asMap();
    do {
      const key = this.key();
      if (this.failed) return NULL;
      if (!object.addMember(key, this.value(depth))) this.fail(BodyFault.RepeatedKey);
    } while (!this.failed && this.accept(Char.Comma));
    this.expect(Char.CloseBrace);
    object.indexIfLarge();
    for (let i = 0; i < this.soughtKeys.size && spend(1); i++)
      if (object.hasOtherSpellingOf(this.soughtKeys.at(i).bytes, this.soughtKeys))
        this.fail(BodyFault.OtherSpelling);
    return object.asMap();
  }
}

/** The result means nothing if this notes a fault. */
export function parseJsonBody(text: Slice, soughtKeys: Collection): Value {
  const parser = create<Parser>();
  parser.text = text;
  parser.valuesLeft = MAX_BODY_VALUES;
  parser.soughtKeys = soughtKeys;
  if (!isValidUtf8(text)) return parser.fail(BodyFault.NotUtf8);
  const value = parser.value(0);
  if (!parser.complete) return parser.fail(BodyFault.Syntax);
  return parser.sawLoneSurrogate ? parser.fail(BodyFault.NotUtf8) : value;
}
