// The methods that a server might run for a request. Many frameworks let a header or `_method` replace
// the one that was sent, and some take it in any letter case.
import { View } from "../format/attributes";
import { MAX_OTHER_METHODS } from "../format/readings";
import { exhaust, spend } from "../memory/budget";
import { afterSeparator, beforeSeparator, containsByte, NOT_FOUND } from "../memory/search";
import {
  byteAt,
  equal,
  equalsAscii,
  equalsAt,
  LANES,
  literal,
  MISSING,
  Slice,
  sizeOf,
  startOf,
} from "../memory/slice";
import { Vector } from "../memory/vector";
import { CASE_BIT, Char, trimBlanks, upperCase } from "../wire/ascii";
import { withHyphens } from "../wire/header-list";
import { SizeSet } from "../wire/size-set";
import { isMethodField } from "./method-field";
import { queryOf, queryParameters } from "./parameters";
import { METHOD, Request } from "./request";

const SHORT_NAME = literal("x-http-method");
const MIDDLE_NAME = literal("x-method-override");
const LONG_NAME = literal("x-http-method-override");

const NAME_SIZES = changetype<SizeSet>(memory.data(offsetof<SizeSet>(), sizeof<v128>()));
NAME_SIZES.add(sizeOf(SHORT_NAME));
NAME_SIZES.add(sizeOf(MIDDLE_NAME));
NAME_SIZES.add(sizeOf(LONG_NAME));

function spellsOverride(name: Slice): bool {
  const plain = withHyphens(name);
  return equal(plain, SHORT_NAME) || equal(plain, MIDDLE_NAME) || equal(plain, LONG_NAME);
}

/** A cheap test by the third letter, which rules out the usual headers of these sizes. */
function mayBeOverride(name: Slice): bool {
  if (sizeOf(name) < sizeOf(SHORT_NAME)) return false;
  const third = byteAt(name, 2);
  return third === Char.H || third === Char.M;
}

export function isMethodOverride(name: Slice): bool {
  return mayBeOverride(name) && spellsOverride(name);
}

function suggest(request: Request, sent: Slice, text: Slice): void {
  const method = upperCase(trimBlanks(text));
  if (sizeOf(method) === 0 || equal(method, sent)) return;
  let others = request.otherMethods;
  if (!others) others = Vector.create<Slice>(MAX_OTHER_METHODS);
  request.otherMethods = others;
  for (let i = 0; i < others.length; i++) if (equal(others.at(i), method)) return;
  if (others.length === MAX_OTHER_METHODS) exhaust();
  else others.push(method);
}

function suggestEach(request: Request, sent: Slice, list: Slice): void {
  for (let rest = list; sizeOf(rest) > 0 && spend(1); rest = afterSeparator(rest, Char.Comma))
    suggest(request, sent, beforeSeparator(rest, Char.Comma));
}

function suggestFromQuery(request: Request, sent: Slice): void {
  const query = queryOf(request);
  const mayHoldField =
    containsByte(query, Char.Underscore) ||
    containsByte(query, Char.Dot) ||
    containsByte(query, Char.Percent);
  if (!mayHoldField) return;
  const parameters = queryParameters(request);
  for (let at = 0; at < parameters.length; at++)
    if (isMethodField(parameters.nameAt(at))) suggest(request, sent, parameters.valueAt(at));
}

function findOtherMethods(request: Request, sent: Slice): void {
  const headers = request.headers;
  for (let at = 0; at < headers.length; at++)
    if (isMethodOverride(headers.nameAt(at))) suggestEach(request, sent, headers.valueAt(at));
  suggest(request, sent, sent);
  if (request.hasQuery && equalsAscii(upperCase(sent), "POST")) suggestFromQuery(request, sent);
}

/** The one scan that an ordinary request pays. */
function seekOtherMethods(request: Request, sent: Slice): void {
  request.methodsSought = true;
  const headers = request.headers;
  for (let block = 0; block < headers.length; block += LANES) {
    for (let hits = headers.sift(NAME_SIZES, block); hits; hits &= hits - 1) {
      if (!inline.always(mayBeOverride(headers.nameAt(block + ctz(hits))))) continue;
      findOtherMethods(request, sent);
      return;
    }
  }
  let bits = 0;
  for (let i = 0; i < sizeOf(sent); i++) bits |= byteAt(sent, i);
  if (bits & CASE_BIT || (request.hasQuery && equalsAscii(sent, "POST")))
    findOtherMethods(request, sent);
}

/** The method in the reading that is selected. The other methods are sought only once a rule asks. */
export function methodIn(request: Request, view: View): Slice {
  const headers = request.headers;
  const at = headers.search(METHOD, 0);
  const sent = at === NOT_FOUND ? MISSING : headers.valueAt(at);
  if (view === View.AsSent) return sent;
  if (!request.methodsSought) seekOtherMethods(request, sent);
  const others = request.otherMethods;
  const other = request.methodReading - 1;
  if (others && u32(other) < u32(others.length)) return others.at(other);
  return request.triedMethod ? request.triedMethod : sent;
}

export function isMethodName(name: Slice): bool {
  return sizeOf(name) === sizeOf(METHOD) && inline.always(equalsAt(startOf(name), METHOD));
}
