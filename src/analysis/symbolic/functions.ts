// CEL's functions, of operands that are not all constants.

import { Kind, Op } from "../../../assembly/format/program.js";
import { membersOf, type Value } from "../../cel/value.js";
import type { Term } from "../solver/formulas.js";
import { keyOf, projected, type Text } from "../solver/texts.js";
import { bitsOf } from "./addresses.js";
import { calculate, compareNumbers, timeField } from "./numbers.js";
import { hasParts, isAmongParts, MAX_PARTS, matchesRoute, pathParameter } from "./paths.js";
import type { Unknowns } from "./unknowns.js";
import {
  gives,
  kindOf,
  type Members,
  NONE,
  type Shape,
  type Symbolic,
  succeeds,
  truthOf,
} from "./values.js";

const ERROR: Symbolic = [];
/** A larger list or map is not written out. */
const MAX_MEMBERS = 20_000;
const NUMBERS = [Kind.Int, Kind.Uint, Kind.Double];

function literalOf(shape: Shape | undefined): string | undefined {
  return shape?.is === "constant" && shape.value.kind === Kind.String
    ? shape.value.value
    : undefined;
}

/** A constant int that can be the number of a part. */
function numberOf(shape: Shape): number | undefined {
  const number =
    shape.is === "constant" && shape.value.kind === Kind.Int ? Number(shape.value.value) : -1;
  return number >= 0 && number < MAX_PARTS ? number : undefined;
}

/** Whether it is known to be of none of these kinds. */
function isNot(shape: Shape, ...kinds: Kind[]): boolean {
  const kind = kindOf(shape);
  return kind === undefined
    ? kinds.every((one) => one === Kind.Bool || one === Kind.String)
    : !kinds.includes(kind);
}

function constant(value: Value): Shape {
  return { is: "constant", value };
}

/** Each method gives undefined for what it does not model. */
export class Functions {
  constructor(private readonly unknowns: Unknowns) {}

  apply(op: Op, immediate: number, [a, b, ...more]: readonly Shape[]): Symbolic | undefined {
    if (!a || more.length) return undefined;
    return b ? this.binary(op, immediate, a, b) : this.unary(op, immediate, a);
  }

  private always(shape: Shape | undefined): Symbolic | undefined {
    return shape && [{ when: this.unknowns.formulas.true, shape }];
  }

  private bool(term: Term | undefined): Symbolic | undefined {
    return this.always(term && { is: "bool", term });
  }

  private unary(op: Op, immediate: number, a: Shape): Symbolic | undefined {
    const { formulas } = this.unknowns;
    const truth = truthOf(formulas, a);
    if (op === Op.Not) return truth ? this.bool(formulas.not(truth)) : ERROR;
    if (op === Op.OptionalOf) return this.always({ is: "optional", content: a });
    if (op === Op.GetTimeField) return this.always(timeField(immediate, a));
    if (a.is === "optional")
      return op === Op.OptionalHasValue
        ? this.bool(formulas.true)
        : this.always(op === Op.OptionalValue ? a.content : undefined);
    if (a.is === "text") return this.ofText(op, a.text);
    if (a.is === "parts" && op === Op.Size) return this.always({ ...a, is: "length" });
    if (op === Op.FoldCase && (a.is === "bool" || a.is === "number")) return this.always(a);
    return (op === Op.LowerAscii || op === Op.UpperAscii) && isNot(a, Kind.String)
      ? ERROR
      : undefined;
  }

  private ofText(op: Op, text: Text): Symbolic | undefined {
    const { unknowns } = this;
    switch (op) {
      case Op.ToString:
        return this.always({ is: "text", text });
      case Op.Size:
        return this.always({ is: "length", text });
      case Op.LowerAscii:
      case Op.UpperAscii:
        return this.always({
          is: "text",
          text: projected(text, op === Op.LowerAscii ? "lower" : "upper"),
        });
      case Op.FoldCase:
        return this.always({ is: "text", text: projected(text, "fold") });
      case Op.IsIp:
        return this.bool(unknowns.asAddress(text).isValid);
      case Op.ToIp:
        return [{ when: unknowns.asAddress(text).isValid, shape: { is: "ip", text } }];
      case Op.ToInt: {
        const { isValid, value } = unknowns.asInteger(text);
        return [{ when: isValid, shape: { is: "number", kind: Kind.Int, term: value } }];
      }
      default:
        return undefined;
    }
  }

  private binary(op: Op, immediate: number, a: Shape, b: Shape): Symbolic | undefined {
    const { formulas, texts } = this.unknowns;
    switch (op) {
      case Op.Equals:
        return this.bool(this.equals(a, b));
      case Op.NotEquals: {
        const same = this.equals(a, b);
        return this.bool(same && formulas.not(same));
      }
      case Op.Less:
      case Op.LessEquals:
      case Op.Greater:
      case Op.GreaterEquals:
        return this.areOfOtherKinds(a, b)
          ? ERROR
          : this.bool(compareNumbers(formulas, texts, op, a, b));
      case Op.StartsWith:
      case Op.EndsWith:
      case Op.Contains:
      case Op.Matches:
        return isNot(a, Kind.String)
          ? ERROR
          : this.bool(a.is === "text" ? this.testText(op, a.text, b) : undefined);
      case Op.In:
        return isNot(b, Kind.List, Kind.Map) ? ERROR : this.bool(this.isIn(a, b));
      case Op.HasField:
        return isNot(a, Kind.Map, Kind.Optional)
          ? ERROR
          : this.bool(a.is === "map" ? this.isIn(b, { ...a, members: undefined }) : undefined);
      case Op.Index:
      case Op.OptionalIndex:
        return this.index(a, b, op === Op.OptionalIndex);
      case Op.ContainsIp:
        return this.containsIp(a, b);
      case Op.InCidrs:
        return this.ofAddress(a, (text) =>
          b.is === "constant" ? this.unknowns.isInCidrs(text, b.value) : undefined,
        );
      case Op.SetsContains:
      case Op.SetsIntersects:
        return this.bool(this.compareSets(op, a, b));
      default:
        return this.ofTextAndLiteral(op, immediate, a, b) ?? calculate(formulas, op, a, b);
    }
  }

  private ofTextAndLiteral(op: Op, immediate: number, a: Shape, b: Shape): Symbolic | undefined {
    const [before, after] = [literalOf(a), literalOf(b)];
    const text = a.is === "text" ? a.text : b.is === "text" ? b.text : undefined;
    if (!text) return undefined;
    if (op === Op.Add && (before ?? after) !== undefined)
      return this.always({
        is: "text",
        text: projected(text, ["between", before ?? "", after ?? ""]),
      });
    if (op === Op.Split && after) return this.always({ is: "parts", text, separator: after });
    if (op === Op.MatchesRoute && after !== undefined)
      return this.bool(matchesRoute(this.unknowns, text, after));
    const number = numberOf(b);
    return op === Op.PathParameter && number !== undefined
      ? pathParameter(this.unknowns, text, number, immediate !== 0)
      : undefined;
  }

  private compareSets(op: Op, a: Shape, b: Shape): Term | undefined {
    const { formulas } = this.unknowns;
    if (op === Op.SetsIntersects && a.is === "constant")
      return b.is === "constant" ? undefined : this.compareSets(op, b, a);
    if (kindOf(a) !== Kind.List || b.is !== "constant" || b.value.kind !== Kind.List)
      return undefined;
    const tests = b.value.elements.map((member) => this.isIn(constant(member), a));
    if (!tests.every((test) => test !== undefined)) return undefined;
    return op === Op.SetsContains ? formulas.all(tests) : formulas.any(tests);
  }

  private areOfOtherKinds(a: Shape, b: Shape): boolean {
    const excludes = (one: Shape, kind: Kind | undefined): boolean =>
      kind !== undefined && isNot(one, ...(NUMBERS.includes(kind) ? NUMBERS : [kind]));
    return excludes(a, kindOf(b)) || excludes(b, kindOf(a));
  }

  private equals(a: Shape, b: Shape): Term | undefined {
    const { unknowns } = this;
    const { formulas, texts } = unknowns;
    if (this.areOfOtherKinds(a, b)) return formulas.false;
    if (a.is === "constant" && b.is !== "constant") return this.equals(b, a);
    const [x, y, literal] = [truthOf(formulas, a), truthOf(formulas, b), literalOf(b)];
    if (x && y) return formulas.same(x, y);
    if (a.is === "text" && literal !== undefined) return unknowns.equals(a.text, literal);
    if (a.is === "text" && b.is === "text") return texts.same(a.text, b.text);
    if (a.is === "ip" && b.is === "constant" && b.value.kind === Kind.Ip)
      return texts.equals(unknowns.asAddress(a.text).value, bitsOf(b.value.value));
    if (a.is === "optional" && b.is === "constant" && b.value.kind === Kind.Optional)
      return b.value.content ? this.equals(a.content, constant(b.value.content)) : formulas.false;
    return compareNumbers(formulas, texts, Op.Equals, a, b);
  }

  private testText(op: Op, text: Text, argument: Shape): Term | undefined {
    const { texts } = this.unknowns;
    const literal = literalOf(argument);
    if (op === Op.Matches)
      return argument.is === "constant" && argument.value.kind === Kind.Regex
        ? texts.matches(text, argument.value.source)
        : undefined;
    if (literal === undefined) return undefined;
    return op === Op.StartsWith
      ? texts.startsWith(text, literal)
      : op === Op.EndsWith
        ? texts.endsWith(text, literal)
        : texts.contains(text, literal);
  }

  private isIn(item: Shape, container: Shape): Term | undefined {
    const { formulas } = this.unknowns;
    const literal = literalOf(item);
    const members =
      container.is === "list" || container.is === "map" ? container.members : undefined;
    if (members && literal !== undefined) return members.has(literal);
    if (container.is === "parts" && literal !== undefined)
      return isAmongParts(this.unknowns, container.text, container.separator, literal);
    if (members && item.is === "text") return this.isAmong(item.text, members);
    if (container.is === "map" && literal !== undefined)
      return succeeds(formulas, container.get(literal));
    if (container.is !== "constant") return undefined;
    const { value } = container;
    if (membersOf(value).length > MAX_MEMBERS) return undefined;
    const tests = (
      value.kind === Kind.Map ? value.entries.map(([key]) => key) : membersOf(value)
    ).map((member) => this.equals(item, constant(member)));
    return tests.every((test) => test !== undefined) ? formulas.any(tests) : undefined;
  }

  private isAmong(text: Text, members: Members): Term | undefined {
    const { formulas } = this.unknowns;
    const found = members.quantify(`in ${keyOf(text)}`, true, (member) =>
      member.map(({ when, shape }) => ({
        when,
        shape: { is: "bool", term: this.equals({ is: "text", text }, shape) ?? formulas.false },
      })),
    );
    return found && gives(formulas, found, true);
  }

  private entry(map: Shape, key: Shape): Symbolic | undefined {
    const [literal, number] = [literalOf(key), numberOf(key)];
    if (map.is === "parts" && number !== undefined) {
      const { text, separator } = map;
      const when = hasParts(this.unknowns.texts, text, separator, number + 1);
      return [{ when, shape: { is: "text", text: projected(text, ["part", separator, number]) } }];
    }
    if (map.is === "map" && literal !== undefined) return map.get(literal);
    if (map.is !== "constant" || map.value.kind !== Kind.Map) return undefined;
    if (map.value.entries.length > MAX_MEMBERS) return undefined;
    const hasOnlyTexts = map.value.entries.every(([name]) => name.kind === Kind.String);
    if (key.is !== "text")
      return hasOnlyTexts && isNot(key, Kind.String) && kindOf(key) !== undefined ? [] : undefined;
    return map.value.entries.flatMap(([name, value]) =>
      name.kind === Kind.String
        ? { when: this.unknowns.equals(key.text, name.value), shape: constant(value) }
        : [],
    );
  }

  private index(container: Shape, key: Shape, isOptional: boolean): Symbolic | undefined {
    const { formulas } = this.unknowns;
    if (container.is === "optional") return this.index(container.content, key, true);
    if (
      isNot(container, Kind.List, Kind.Map, Kind.Optional) ||
      (container.is === "list" && literalOf(key) !== undefined) ||
      (kindOf(container) === Kind.Map &&
        isNot(key, Kind.String, Kind.Bool, ...NUMBERS) &&
        kindOf(key) !== undefined)
    )
      return ERROR;
    const found = this.entry(container, key);
    if (!found || !isOptional) return found;
    const wrapped = found.map(({ when, shape }) => ({
      when,
      shape: { is: "optional", content: shape } as const,
    }));
    return [...wrapped, { when: formulas.not(succeeds(formulas, found)), shape: NONE }];
  }

  /** `within` gives no term for ranges that are not modelled. */
  private ofAddress(
    address: Shape,
    within: (text: Text) => Term | undefined,
  ): Symbolic | undefined {
    if (isNot(address, Kind.String, Kind.Ip)) return ERROR;
    if (address.is !== "text" && address.is !== "ip") return undefined;
    const term = within(address.text);
    const { isValid } = this.unknowns.asAddress(address.text);
    return term && [{ when: isValid, shape: { is: "bool", term } }];
  }

  private containsIp(range: Shape, address: Shape): Symbolic | undefined {
    const { unknowns } = this;
    return this.ofAddress(address, (text) =>
      range.is === "constant" && range.value.kind === Kind.Cidr
        ? unknowns.texts.startsWith(
            unknowns.asAddress(text).value,
            bitsOf(range.value.value, range.value.prefixLength),
          )
        : undefined,
    );
  }
}
