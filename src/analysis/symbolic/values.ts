// What an expression may give, over all requests.

import { Kind } from "../../../assembly/format/program.js";
import type { Value } from "../../cel/value.js";
import type { Formulas, Term } from "../solver/formulas.js";
import type { Solution } from "../solver/solver.js";
import type { Text } from "../solver/texts.js";

export type NumberKind = Kind.Int | Kind.Uint | Kind.Double | Kind.Timestamp;

export type Shape =
  | { readonly is: "constant"; readonly value: Value }
  | { readonly is: "bool"; readonly term: Term }
  | { readonly is: "text"; readonly text: Text }
  /** `size(text)`, or with a separator `size(text.split(separator))` */
  | { readonly is: "length"; readonly text: Text; readonly separator?: string }
  /** `text.split(separator)` */
  | { readonly is: "parts"; readonly text: Text; readonly separator: string }
  /** `ip(text)` */
  | { readonly is: "ip"; readonly text: Text }
  /** `term` is SMT-LIB. A timestamp counts nanoseconds. */
  | { readonly is: "number"; readonly kind: NumberKind; readonly term: string }
  | { readonly is: "list"; readonly members: Members }
  | { readonly is: "map"; readonly get: (key: string) => Symbolic; readonly members?: Members }
  /** One that has a value. An empty one is a constant. */
  | { readonly is: "optional"; readonly content: Shape }
  /** Anything but a boolean or a string. */
  | { readonly is: "other" };

/** What a macro's body gives for one member. Members with the same key are the same. */
export type MemberTest = (member: Symbolic, key: string) => Symbolic;

/** The elements of an unknown list, or the keys of an unknown map. */
export interface Members {
  has(text: string): Term | undefined;
  /** `exists` if true decides, and else `all`. Tests with the same key are the same. Undefined if there are too many. */
  quantify(key: string, deciding: boolean, test: MemberTest): Symbolic | undefined;
  /** That more than one member decides the `exists` with this key. */
  decidesTwice?(key: string): Term;
}

export interface Case {
  readonly when: Term;
  readonly shape: Shape;
}

/** At most one case holds. If none does, the result is an error. */
export type Symbolic = readonly Case[];

export const INT_RANGE = [-(2n ** 63n), 2n ** 63n - 1n] as const;
export const NONE: Shape = { is: "constant", value: { kind: Kind.Optional } };

export function guarded(formulas: Formulas, guard: Term, cases: Symbolic): Symbolic {
  return cases
    .map(({ when, shape }) => ({ when: formulas.and(guard, when), shape }))
    .filter(({ when }) => when !== formulas.false);
}

export function succeeds(formulas: Formulas, cases: Symbolic): Term {
  return formulas.any(cases.map(({ when }) => when));
}

export function truthOf(formulas: Formulas, shape: Shape): Term | undefined {
  if (shape.is === "bool") return shape.term;
  return shape.is === "constant" && shape.value.kind === Kind.Bool
    ? formulas.constant(shape.value.value)
    : undefined;
}

/** When it is that boolean. A shape that is `other` is never one. */
export function gives(formulas: Formulas, cases: Symbolic, wanted: boolean): Term {
  return formulas.any(
    cases.map(({ when, shape }) => {
      const truth = truthOf(formulas, shape);
      return truth ? formulas.and(when, wanted ? truth : formulas.not(truth)) : formulas.false;
    }),
  );
}

export function boolean(formulas: Formulas, isTrue: Term, isFalse: Term): Symbolic {
  return [{ when: formulas.or(isTrue, isFalse), shape: { is: "bool", term: isTrue } }];
}

/** `||` if true decides, and else `&&`. */
export function logical(
  formulas: Formulas,
  operands: readonly Symbolic[],
  deciding: boolean,
): Symbolic {
  const decided = formulas.any(operands.map((cases) => gives(formulas, cases, deciding)));
  const neutral = formulas.all(operands.map((cases) => gives(formulas, cases, !deciding)));
  return deciding ? boolean(formulas, decided, neutral) : boolean(formulas, neutral, decided);
}

export function kindOf(shape: Shape): Kind | undefined {
  if (shape.is === "constant") return shape.value.kind;
  if (shape.is === "number") return shape.kind;
  const kinds = {
    bool: Kind.Bool,
    text: Kind.String,
    length: Kind.Int,
    ip: Kind.Ip,
    list: Kind.List,
    parts: Kind.List,
    map: Kind.Map,
    optional: Kind.Optional,
    other: undefined,
  };
  return kinds[shape.is];
}

export function constantCases(formulas: Formulas, value: Value | undefined): Symbolic {
  return value && value.kind !== Kind.Error
    ? [{ when: formulas.true, shape: { is: "constant", value } }]
    : [];
}

export interface Unknown<T = unknown> {
  readonly cases: Symbolic;
  /** Its value in a solution: undefined if it is absent. */
  valueIn(solution: Solution, variant: number): T | undefined;
}
