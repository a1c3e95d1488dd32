// Every function checks the kinds of its own arguments: `dyn` lets any value reach it.

import { Kind, Op } from "../format/program";
import { spendOnBytes } from "../memory/budget";
import { indexOf, NOT_FOUND } from "../memory/search";
import { endsWith, startsWith } from "../memory/slice";
import { lowerCase, upperCase } from "../wire/ascii";
import { encodeBase64 } from "../wire/base64";
import { encodePercents } from "../wire/percent";
import { hasField, index, isIn, optionalIndex, size } from "./access";
import { add, divide, modulo, multiply, negate, subtract } from "./arithmetic";
import { inCidrs } from "./cidr-set";
import { equals } from "./collection";
import { compare, Order } from "./compare";
import {
  toBool,
  toBytes,
  toDouble,
  toDuration,
  toInt,
  toText,
  toTimestamp,
  toUint,
  typeOf,
} from "./conversions";
import { NO_SUCH_OVERLOAD } from "./errors";
import { foldCase } from "./fold-case";
import { format } from "./format";
import { Instruction } from "./instruction";
import { escaped } from "./json-writer";
import {
  distinct,
  endOfList,
  flatten,
  range,
  reverseList,
  setsContains,
  setsEquivalent,
  setsIntersects,
  sliceList,
  sort,
} from "./lists";
import { absolute, bitFunction, doubleFunction, extreme, signOf, squareRoot } from "./math";
import { cidrFunction, ipFunction, isCanonicalIp, toCidr, toIp } from "./network";
import { contentOf, hasValue, ofNonZeroValue, unwrap } from "./optionals";
import { Regex } from "./regex";
import { matchesRoute, pathParameter } from "./routes";
import {
  base64Decode,
  charAt,
  firstIndexOf,
  join,
  lastIndexOf,
  quote,
  replace,
  reverseString,
  split,
  substring,
  trim,
} from "./strings";
import { templateFunction } from "./template/functions";
import { getTimeField } from "./time";
import { boolValue, both, FALSE, optionalValue, stringValue, Value } from "./value";

function ordered(a: Value, b: Value, accepted: Order): Value {
  const order = compare(a, b);
  return order === Order.Incomparable ? NO_SUCH_OVERLOAD : boolValue((order & accepted) !== 0);
}

function testString(op: Op, a: Value, b: Value): Value {
  if (!both(a, b, Kind.String)) return NO_SUCH_OVERLOAD;
  if (op === Op.Contains) return boolValue(indexOf(a.bytes, b.bytes) !== NOT_FOUND);
  spendOnBytes(b.byteCount);
  return boolValue(
    op === Op.StartsWith ? startsWith(a.bytes, b.bytes) : endsWith(a.bytes, b.bytes),
  );
}

function matches(a: Value, pattern: Value): Value {
  if (!a.isString || pattern.kind !== Kind.Regex) return NO_SUCH_OVERLOAD;
  return boolValue(changetype<Regex>(pattern.extra).matches(a.bytes));
}

/** Arguments that the call does not have are OMITTED. None is an error. */
export function callFunction(call: Instruction, a: Value, b: Value, c: Value, d: Value): Value {
  const op = call.op;
  switch (op) {
    case Op.Not:
      return a.kind === Kind.Bool ? boolValue(a === FALSE) : NO_SUCH_OVERLOAD;
    case Op.Equals:
      return boolValue(equals(a, b));
    case Op.NotEquals:
      return boolValue(!equals(a, b));
    case Op.Less:
      return ordered(a, b, Order.Less);
    case Op.LessEquals:
      return ordered(a, b, Order.Less | Order.Equal);
    case Op.Greater:
      return ordered(a, b, Order.Greater);
    case Op.GreaterEquals:
      return ordered(a, b, Order.Greater | Order.Equal);
    case Op.In:
      return isIn(a, b);
    case Op.Index:
      return index(a, b);
    case Op.OptionalIndex:
      return optionalIndex(a, b);
    case Op.HasField:
      return hasField(a, b);
    case Op.Size:
      return size(a);
    case Op.Negate:
      return negate(a);
    case Op.Add:
      return add(a, b);
    case Op.Subtract:
      return subtract(a, b);
    case Op.Multiply:
      return multiply(a, b);
    case Op.Divide:
      return divide(a, b);
    case Op.Modulo:
      return modulo(a, b);

    case Op.ToBool:
      return toBool(a);
    case Op.ToInt:
      return toInt(a);
    case Op.ToUint:
      return toUint(a);
    case Op.ToDouble:
      return toDouble(a);
    case Op.ToString:
      return toText(a);
    case Op.ToBytes:
      return toBytes(a);
    case Op.ToTimestamp:
      return toTimestamp(a);
    case Op.ToDuration:
      return toDuration(a);
    case Op.TypeOf:
      return typeOf(a);

    case Op.StartsWith:
    case Op.EndsWith:
    case Op.Contains:
      return testString(op, a, b);
    case Op.Matches:
      return matches(a, b);
    case Op.CharAt:
      return charAt(a, b);
    case Op.IndexOf:
      return firstIndexOf(a, b, c);
    case Op.LastIndexOf:
      return lastIndexOf(a, b, c);
    case Op.LowerAscii:
      return a.isString ? stringValue(lowerCase(a.bytes)) : NO_SUCH_OVERLOAD;
    case Op.UpperAscii:
      return a.isString ? stringValue(upperCase(a.bytes)) : NO_SUCH_OVERLOAD;
    case Op.Replace:
      return replace(a, b, c, d);
    case Op.Split:
      return split(a, b, c);
    case Op.Substring:
      return substring(a, b, c);
    case Op.Trim:
      return trim(a);
    case Op.Join:
      return join(a, b);
    case Op.Quote:
      return quote(a);
    case Op.Format:
      return format(a, b);
    case Op.Reverse:
      return a.isString ? reverseString(a) : reverseList(a);
    case Op.Base64Encode:
      return a.kind === Kind.Bytes ? stringValue(encodeBase64(a.bytes)) : NO_SUCH_OVERLOAD;
    case Op.Base64Decode:
      return base64Decode(a);

    case Op.GetTimeField:
      return getTimeField(call.immediate, a, b);

    case Op.OptionalOf:
      return optionalValue(a);
    case Op.OptionalOfNonZero:
      return ofNonZeroValue(a);
    case Op.OptionalHasValue:
      return hasValue(a);
    case Op.OptionalValue:
      return contentOf(a);
    case Op.OptionalUnwrap:
      return unwrap(a);

    case Op.First:
      return endOfList(a, false);
    case Op.Last:
      return endOfList(a, true);
    case Op.Slice:
      return sliceList(a, b, c);
    case Op.Flatten:
      return flatten(a, b);
    case Op.Distinct:
      return distinct(a);
    case Op.Range:
      return range(a);
    case Op.Sort:
      return sort(a);
    case Op.SetsContains:
      return setsContains(a, b);
    case Op.SetsEquivalent:
      return setsEquivalent(a, b);
    case Op.SetsIntersects:
      return setsIntersects(a, b);

    case Op.Greatest:
      return extreme(a, Order.Greater);
    case Op.Least:
      return extreme(a, Order.Less);
    case Op.Ceil:
    case Op.Floor:
    case Op.Round:
    case Op.Trunc:
    case Op.IsNaN:
    case Op.IsInf:
    case Op.IsFinite:
      return doubleFunction(op, a);
    case Op.Sqrt:
      return squareRoot(a);
    case Op.Abs:
      return absolute(a);
    case Op.Sign:
      return signOf(a);
    case Op.BitAnd:
    case Op.BitOr:
    case Op.BitXor:
    case Op.BitNot:
    case Op.BitShiftLeft:
    case Op.BitShiftRight:
      return bitFunction(op, a, b);

    case Op.ToIp:
      return toIp(a);
    case Op.ToCidr:
      return toCidr(a);
    case Op.IsIp:
      return a.isString ? boolValue(!toIp(a).isError) : NO_SUCH_OVERLOAD;
    case Op.IsCidr:
      return a.isString ? boolValue(!toCidr(a).isError) : NO_SUCH_OVERLOAD;
    case Op.IsCanonicalIp:
      return isCanonicalIp(a);
    case Op.Family:
    case Op.IsUnspecified:
    case Op.IsLoopback:
    case Op.IsLinkLocalMulticast:
    case Op.IsLinkLocalUnicast:
    case Op.IsGlobalUnicast:
      return ipFunction(op, a);
    case Op.ContainsIp:
    case Op.ContainsCidr:
    case Op.Masked:
    case Op.IsMask:
    case Op.PrefixLength:
      return cidrFunction(op, a, b);

    case Op.InCidrs:
      return inCidrs(a, b);
    case Op.MatchesRoute:
      return matchesRoute(a, b);
    case Op.PathParameter:
      return pathParameter(a, b, call.immediate !== 0);
    case Op.FoldCase:
      return foldCase(a);
    case Op.Escape:
      return escaped(a, call.immediate);
    case Op.UrlEncode:
      return a.isString ? stringValue(encodePercents(a.bytes)) : NO_SUCH_OVERLOAD;

    case Op.Template:
      return templateFunction(call.immediate, a, b, c, d);
    default:
      return NO_SUCH_OVERLOAD;
  }
}
