// The macros over lists, and `flatten`. A list that one of them makes is known by the tests put to its source.

import { Kind } from "../../../assembly/format/program.js";
import { membersOf } from "../../cel/value.js";
import type { Term } from "../solver/formulas.js";
import { testedBy } from "./lists.js";
import type { Unknowns } from "./unknowns.js";
import {
  boolean,
  constantCases,
  gives,
  guarded,
  kindOf,
  logical,
  type Members,
  type MemberTest,
  type Shape,
  type Symbolic,
  succeeds,
} from "./values.js";

/** A longer constant is not written out. */
const MAX_ELEMENTS = 1000;

/** `key` names the macro's call. Each method gives undefined for what it does not model. */
export class Macros {
  constructor(
    private readonly unknowns: Unknowns,
    private readonly key: string,
  ) {}

  /** `exists` if true decides, and else `all`. */
  quantify(range: Shape, deciding: boolean, test: MemberTest): Symbolic | undefined {
    return this.rangeOf(range)?.quantify(this.key, deciding, test);
  }

  existsOne(range: Shape, test: MemberTest): Symbolic | undefined {
    const { formulas } = this.unknowns;
    const members = this.rangeOf(range);
    if (!members?.decidesTwice) return undefined;
    const valid = this.holdsOfEach(members, (...member) => this.isBoolean(test(...member)));
    const some = members.quantify(this.key, true, test);
    if (!valid || !some) return undefined;
    const term = formulas.and(
      gives(formulas, some, true),
      formulas.not(members.decidesTwice(this.key)),
    );
    return [{ when: valid, shape: { is: "bool", term } }];
  }

  /** `map` and `filter`. */
  transform(range: Shape, keeps: MemberTest, item: MemberTest): Symbolic | undefined {
    const { formulas } = this.unknowns;
    const source = this.rangeOf(range);
    if (!source) return undefined;
    const isKept = (wanted: boolean, ...member: Parameters<MemberTest>): Term =>
      gives(formulas, keeps(...member), wanted);
    const valid = this.holdsOfEach(source, (...member) =>
      formulas.or(
        isKept(false, ...member),
        formulas.and(isKept(true, ...member), succeeds(formulas, item(...member))),
      ),
    );
    const members = this.derived(source, (member, key, deciding, test) => [
      ...guarded(formulas, isKept(true, member, key), test(item(member, key), this.own(key))),
      ...guarded(formulas, isKept(false, member, key), logical(formulas, [], deciding)),
    ]);
    return valid && [{ when: valid, shape: { is: "list", members } }];
  }

  /** By one level. `anything` gives a boolean or an error, of which nothing is known. */
  flatten(list: Shape, anything: (key: string) => Symbolic): Symbolic | undefined {
    const { formulas } = this.unknowns;
    if (list.is !== "list") return undefined;
    const members = this.derived(list.members, (member, key, deciding, test, testKey) =>
      member.flatMap(({ when, shape }, i) => {
        const kind = kindOf(shape);
        const result =
          kind === undefined || kind === Kind.List
            ? this.rangeOf(shape)?.quantify(testKey, deciding, test)
            : test([{ when: formulas.true, shape }], this.own(`case ${i} of ${key}`));
        return guarded(formulas, when, result ?? anything(`${testKey} of ${key}`));
      }),
    );
    return [{ when: formulas.true, shape: { is: "list", members } }];
  }

  private own(key: string): string {
    return `${key} in ${this.key}`;
  }

  private isBoolean(cases: Symbolic): Term {
    const { formulas } = this.unknowns;
    return formulas.or(gives(formulas, cases, true), gives(formulas, cases, false));
  }

  private holdsOfEach(
    members: Members,
    holds: (...member: Parameters<MemberTest>) => Term,
  ): Term | undefined {
    const { formulas } = this.unknowns;
    const all = members.quantify(this.own("no error"), false, (...member) => {
      const term = holds(...member);
      return boolean(formulas, term, formulas.not(term));
    });
    return all && gives(formulas, all, true);
  }

  private rangeOf(range: Shape): Members | undefined {
    const { formulas } = this.unknowns;
    if (range.is === "list" || range.is === "map") return range.members;
    if (range.is !== "constant") return undefined;
    const { value } = range;
    const elements = value.kind === Kind.Map ? value.entries.map(([key]) => key) : membersOf(value);
    if (elements.length > MAX_ELEMENTS) return undefined;
    return testedBy(this.unknowns, (_, deciding, test) =>
      logical(
        formulas,
        elements.map((one) => test(constantCases(formulas, one), JSON.stringify(one, bigints))),
        deciding,
      ),
    );
  }

  /** `through` puts a test of the new list to one member of its source. */
  private derived(
    source: Members,
    through: (
      member: Symbolic,
      key: string,
      deciding: boolean,
      test: MemberTest,
      testKey: string,
    ) => Symbolic,
  ): Members {
    return testedBy(this.unknowns, (key, deciding, test) =>
      source.quantify(this.own(key), deciding, (...member) =>
        through(...member, deciding, test, this.own(key)),
      ),
    );
  }
}

function bigints(_: string, value: unknown): unknown {
  return typeof value === "bigint" || typeof value === "number" ? String(value) : value;
}
