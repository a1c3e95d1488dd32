// Reads a body of the type application/x-www-form-urlencoded. A field that servers read in different
// ways refuses the request once a rule reads it, so a form may still repeat its checkboxes.

import { Collection } from "../cel/collection";
import { NULL, newValue, stringValue, Value } from "../cel/value";
import { BodyFault } from "../format/body-fault";
import { MAX_FORM_FIELDS } from "../format/limits";
import { Kind } from "../format/program";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { afterSeparator, beforeSeparator, containsByte, NOT_FOUND } from "../memory/search";
import { byteAt, equal, equalsAscii, literal, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, isOneOf, lowerCase, trimBlanks } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { decodeFormText, escapeAt } from "../wire/percent";
import { codePointOf, isValidUtf8, runeAt } from "../wire/utf8";
import { bodyFault, noteBodyFault, refuseLookup } from "./faults";
import { checkQuery } from "./query";
import { overlap } from "./spellings";

/** Jetty decodes the other fields by this one. */
const CHARSET_FIELD = literal("_charset_");
const BYTE_ORDER_MARK = 0xfeff;

@unmanaged
class Form extends Collection {
  private query: HeaderList | null;

  static create(query: HeaderList | null): Form {
    const form = create<Form>();
    form.startAsMap(4);
    form.query = query;
    form.decode = (_repeated: Value): Value => {
      refuseLookup(BodyFault.RepeatedKey);
      return NULL;
    };
    return form;
  }

  /** Refuses the request if it has a name that is not this one, nor among `known`, but that sets the same field. */
  checkSpellings(name: Slice, known: Collection | null): void {
    let own: Value | null = null;
    for (let at = 0; at < this.size && spend(1); at++) {
      if (equal(this.at(at).bytes, name)) own = known ? null : this.valueAt(at);
      else if (
        overlap(this.at(at).bytes, name) &&
        (!known || known.find(this.at(at)) === NOT_FOUND)
      )
        refuseLookup(BodyFault.OtherSpelling);
    }
    const query = this.query;
    if (query) checkQuery(query, name, own);
  }
}

/** Servers differ on `;`, on a broken escape and on control characters. Some read JSON whatever its type. */
function isPlainForm(text: Slice): bool {
  for (let at = 0; at < sizeOf(text); at++) {
    const byte = byteAt(text, at);
    const isBroken = byte === Char.Percent && escapeAt(text, at) < 0;
    if (isBroken || byte === Char.Semicolon || byte < Char.Space) return false;
  }
  return !isOneOf(peekAt(trimBlanks(text), 0), '{["');
}

function faultOfField(name: Slice, value: Slice): BodyFault {
  if (!isValidUtf8(name) || !isValidUtf8(value)) return BodyFault.NotUtf8;
  if (containsByte(name, Char.Nul)) return BodyFault.NulInKey;
  // Some servers drop a byte order mark from the first name.
  if (sizeOf(name) > 0 && codePointOf(runeAt(name, 0)) === BYTE_ORDER_MARK) return BodyFault.Syntax;
  const isOtherCharset = equal(name, CHARSET_FIELD) && !equalsAscii(lowerCase(value), "utf-8");
  return isOtherCharset ? BodyFault.NotForm : BodyFault.None;
}

function addFields(form: Form, text: Slice): void {
  let left = MAX_FORM_FIELDS;
  for (
    let rest = text;
    sizeOf(rest) > 0 && !bodyFault();
    rest = afterSeparator(rest, Char.Ampersand)
  ) {
    const pair = beforeSeparator(rest, Char.Ampersand);
    if (--left < 0) noteBodyFault(BodyFault.TooManyValues);
    if (sizeOf(pair) === 0) continue;
    const name = decodeFormText(beforeSeparator(pair, Char.Equals));
    const value = decodeFormText(afterSeparator(pair, Char.Equals));
    noteBodyFault(faultOfField(name, value));
    const earlier = form.put(stringValue(name), stringValue(value));
    if (earlier !== NOT_FOUND) form.setValueAt(earlier, newValue(Kind.Encoded, 0));
  }
}

/** The result means nothing if this notes a fault. */
export function parseForm(text: Slice, query: HeaderList | null, soughtKeys: Collection): Value {
  const form = Form.create(query);
  if (isPlainForm(text)) addFields(form, text);
  else noteBodyFault(BodyFault.Syntax);
  form.spelling = (name: Slice, map: Collection): Slice => {
    changetype<Form>(map).checkSpellings(name, null);
    return name;
  };
  for (let i = 0; i < soughtKeys.size; i++) form.checkSpellings(soughtKeys.at(i).bytes, soughtKeys);
  return form.asMap();
}
