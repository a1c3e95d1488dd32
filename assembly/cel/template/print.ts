// Values as Go's fmt and encoding/json write them.
import { MAX_DEPTH } from "../../format/limits";
import { Kind } from "../../format/program";
import { ClauseFlag, VERB_MASK } from "../../format/template";
import { create } from "../../memory/arena";
import { exhaust, spend } from "../../memory/budget";
import { Buffer } from "../../memory/buffer";
import { after, between, peekAt, Slice } from "../../memory/slice";
import { Char, isOneOf } from "../../wire/ascii";
import { SHORTEST, writeFixed, writeScientific } from "../../wire/double";
import { countCodePoints, offsetOfCodePoint } from "../../wire/utf8";
import { collectionOf } from "../collection";
import { writeScalar } from "../conversions";
import { sortedPositions } from "../lists";
import { Value } from "../value";
import { Quoting, writeQuoted } from "./escapes";

const DEFAULT_PRECISION = 6;
/** Outside these, encoding/json writes an exponent. */
const LEAST_PLAIN_JSON: f64 = 1e-6;
const FIRST_SCIENTIFIC_JSON: f64 = 1e21;

export function isNil(value: Value): bool {
  return value.kind === Kind.Null || value.kind === Kind.Optional;
}

function goTypeOf(value: Value): string {
  if (value.isString) return "string";
  return value.kind === Kind.Double ? "float64" : value.kind === Kind.Bool ? "bool" : "int";
}

/** One clause of a format, such as `%-8.2f`. */
@unmanaged
export class Clause {
  private flagsAndVerb: i32;
  private width: i32;
  /** -1 for none. */
  private precision: i32;

  static create(flagsAndVerb: i32, width: i32, precision: i32): Clause {
    const clause = create<Clause>();
    clause.flagsAndVerb = flagsAndVerb;
    clause.width = width;
    clause.precision = precision;
    return clause;
  }

  /** `%v` */
  static plain(): Clause {
    return Clause.create(Char.V, 0, -1);
  }

  private get verb(): i32 {
    return this.flagsAndVerb & VERB_MASK;
  }

  write(out: Buffer, value: Value, depth: i32 = 0): void {
    if (depth > MAX_DEPTH) exhaust();
    if (!spend(1)) return;
    if (value.kind === Kind.List || value.kind === Kind.Map)
      this.writeMembers(out, value, depth + 1);
    else if (isNil(value) && depth > 0) out.text("<nil>");
    else if (isNil(value) && this.verb === Char.V)
      this.pad(out, Buffer.create().text("<nil>").bytes, false);
    else if (isNil(value)) out.text("%!").byte(this.verb).text("(<nil>)");
    else if (
      isOneOf(
        this.verb,
        value.isString
          ? "vsq"
          : value.kind === Kind.Double
            ? "vfeg"
            : value.kind === Kind.Bool
              ? "vt"
              : "vd",
      )
    ) {
      this.pad(out, this.scalar(value), value.isNumber);
    } else {
      out.text("%!").byte(this.verb).text("(").text(goTypeOf(value)).text("=");
      Clause.create((this.flagsAndVerb & ~VERB_MASK) | Char.V, this.width, this.precision).write(
        out,
        value,
      );
      out.text(")");
    }
  }

  private writeMembers(out: Buffer, value: Value, depth: i32): void {
    const members = collectionOf(value);
    const order = value.kind === Kind.Map ? sortedPositions(members) : null;
    out.text(order ? "map[" : "[");
    for (let i = 0; i < members.size; i++) {
      if (i) out.byte(Char.Space);
      this.write(out, members.at(order ? order.at(i) : i), depth);
      if (order) this.write(out.byte(Char.Colon), members.valueAt(order.at(i)), depth);
    }
    out.text("]");
  }

  private scalar(value: Value): Slice {
    const out = Buffer.create();
    const verb = this.verb;
    if (value.isString) return this.text(out, value.bytes);
    if (value.isNumber && value.int >= 0 && this.flagsAndVerb & ClauseFlag.Plus && verb !== Char.V)
      out.byte(Char.Plus);
    const precision = this.precision < 0 ? DEFAULT_PRECISION : this.precision;
    if (verb === Char.F && isFinite(value.double)) writeFixed(out, value.double, precision);
    else if (verb === Char.E && isFinite(value.double))
      writeScientific(out, value.double, precision);
    else writeScalar(out, value);
    return out.bytes;
  }

  private text(out: Buffer, whole: Slice): Slice {
    const end = this.precision < 0 ? -1 : offsetOfCodePoint(whole, this.precision);
    const text = end < 0 ? whole : between(whole, 0, end);
    return this.verb === Char.Q ? writeQuoted(out, text, Quoting.Go).bytes : text;
  }

  private pad(out: Buffer, text: Slice, isNumber: bool): void {
    const padding = this.width ? this.width - countCodePoints(text) : 0;
    if (this.flagsAndVerb & ClauseFlag.Left) out.append(text).repeat(Char.Space, padding);
    else if (this.flagsAndVerb & ClauseFlag.Zeros) {
      const sign = i32(isNumber && isOneOf(peekAt(text, 0), "+-"));
      out
        .append(between(text, 0, sign))
        .repeat(Char.Zero, padding)
        .append(after(text, sign));
    } else out.repeat(Char.Space, padding).append(text);
  }
}

function newLine(out: Buffer, prefix: Slice, depth: i32): Buffer {
  return out.byte(Char.LineFeed).append(prefix).repeat(Char.Tab, depth);
}

export function writeJsonNumber(out: Buffer, number: f64): void {
  const size = abs(number);
  if (!isFinite(number)) out.text("null");
  else if (size === 0 || (size >= LEAST_PLAIN_JSON && size < FIRST_SCIENTIFIC_JSON))
    writeFixed(out, number, SHORTEST);
  else writeScientific(out, number, SHORTEST);
}

/** As json.MarshalIndent with a tab for each level. */
export function writeJson(out: Buffer, value: Value, prefix: Slice, depth: i32 = 0): void {
  if (depth > MAX_DEPTH) exhaust();
  if (!spend(1)) return;
  if (value.isString) writeQuoted(out, value.bytes, Quoting.Json);
  else if (value.kind === Kind.Double) writeJsonNumber(out, value.double);
  else if (value.kind === Kind.List || value.kind === Kind.Map) {
    const members = collectionOf(value);
    const order = value.kind === Kind.Map ? sortedPositions(members) : null;
    out.text(order ? "{" : "[");
    for (let i = 0; i < members.size; i++) {
      newLine(i ? out.byte(Char.Comma) : out, prefix, depth + 1);
      writeJson(out, members.at(order ? order.at(i) : i), prefix, depth + 1);
      if (order) writeJson(out.text(": "), members.valueAt(order.at(i)), prefix, depth + 1);
    }
    (members.size ? newLine(out, prefix, depth) : out).text(order ? "}" : "]");
  } else if (!writeScalar(out, value)) out.text("null");
}
