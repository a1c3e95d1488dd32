// One reading of a request, as unknowns.

import { Source } from "../../../assembly/format/attributes.js";
import { Kind } from "../../../assembly/format/program.js";
import { lowerAscii } from "../../bytes/encodings.js";
import type { Node } from "../../cel/node.js";
import { propertyOf, sourceOf } from "../../model/attributes.js";
import { HEADER_NAME } from "../../model/fields.js";
import type { Term } from "../solver/formulas.js";
import type { Projection } from "../solver/projections.js";
import { projected, type Text } from "../solver/texts.js";
import { READABLE, type Unknowns } from "./unknowns.js";
import {
  guarded,
  INT_RANGE,
  type NumberKind,
  type Symbolic,
  succeeds,
  type Unknown,
} from "./values.js";

/** What every proof takes for granted. */
export const ASSUMPTIONS = [
  "as Envoy sees to, the request has a method, a host and a scheme in lower case, no header holds CR, LF or NUL, and no path holds `#`",
  "metadata holds no NaN, and no request runs out of steps or memory, which would only deny it",
];

/** What a proof takes for granted where a rule reads a body. */
export const BODY_ASSUMPTION =
  "a body is one that celgate accepts, since any other is refused wherever a rule needs it";

const SEGMENT = String.raw`([\w.~!$&'()*+,=:@-]|%(2[0235]|3[CEF]|5[BDE]|60|7[B-DF]|[0189A-F][0-9A-F]))+`;
/** A path that has one reading. */
export const ORDINARY_PATH = `/(${SEGMENT}(/${SEGMENT})*/?)?`;
const MAX_PORT = 65_535n;
const MILLISECOND = 1_000_000n;

/** By name: what each must be, what a client would send, and what reads best. */
const HEADERS: Readonly<
  Record<string, { must: string; usual: string; preferred: readonly string[] }>
> = {
  ":method": {
    must: "^[^\\x00\\r\\n]+$",
    usual: "^[A-Z-]+$",
    preferred: ["^GET$", "^POST$", "^(PUT|DELETE|PATCH|HEAD|OPTIONS)$"],
  },
  ":scheme": {
    must: "^[^\\x00\\r\\nA-Z]+$",
    usual: "^https?$",
    preferred: ["^http$", "^https$", "^ftp$", "^[a-z][a-z0-9+.-]*$"],
  },
  ":authority": {
    must: "^[^\\x00\\r\\n]*$",
    usual: "^([\\w.-]+|\\[[\\w:]+\\])(:[0-9]+)?$",
    preferred: ["^localhost$", "^[a-z0-9]+(\\.[a-z0-9]+)*(:[1-9][0-9]*)?$"],
  },
  // The empty text stands for the path that a CONNECT lacks.
  ":path": {
    must: "^[^\\x00\\r\\n#]*$",
    usual: `^${ORDINARY_PATH}(\\?[!-~]*)?$`,
    preferred: ["^[\\w/.-]+$", "."],
  },
};
const OTHER_HEADER = {
  must: "^[^\\x00\\r\\n]*$",
  usual: "^([^\\x00- \\x7f]([^\\x00-\\x1f\\x7f]*[^\\x00- \\x7f])?)?$",
  preferred: READABLE,
};

type Members<T> = ReturnType<typeof Unknowns.prototype.members<T>>;

export function storedName(name: string): string {
  const lower = lowerAscii(name);
  return lower === "host" ? ":authority" : lower;
}

/** The attributes that come from the headers. Rules that read a request in different ways have one each. */
export class Head {
  readonly headers: Members<string>;
  readonly parameters: Members<string>;
  readonly cookies: Members<string>;

  constructor(
    private readonly unknowns: Unknowns,
    key: string,
    /** Only requests that a usual client sends, each of which has one reading. */
    private readonly isUsual: boolean,
  ) {
    const { formulas, texts } = unknowns;
    const entryOf =
      (source: () => Term) =>
      (variable: string): Unknown<string> => {
        const present = formulas.flag(`${variable} is there`);
        // An example gets its query and cookies from these entries, and reads better without more.
        if (!isUsual) formulas.axiom(formulas.implies(present, source()));
        return unknowns.text(variable, present);
      };
    this.headers = unknowns.members(`${key} headers`, (variable, name) =>
      this.makeHeader(variable, name),
    );
    this.parameters = unknowns.members(
      `${key} query`,
      entryOf(() => texts.isAtLeast(this.part(":path", "query"), 1)),
    );
    this.cookies = unknowns.members(
      `${key} cookies`,
      entryOf(() => succeeds(formulas, this.header("cookie"))),
    );
  }

  private makeHeader(variable: string, name: string): Unknown<string> {
    const { formulas, texts } = this.unknowns;
    const isAlways = Object.hasOwn(HEADERS, name);
    const { must, usual, preferred } = (isAlways && HEADERS[name]) || OTHER_HEADER;
    const canBeSent = HEADER_NAME.test(name) || (!this.isUsual && name.startsWith(":"));
    const present =
      isAlways || !canBeSent ? formulas.constant(isAlways) : formulas.flag(`${variable} is there`);
    for (const pattern of this.isUsual ? [must, usual] : [must])
      formulas.axiom(texts.matches({ variable, projections: [] }, pattern));
    const unknown = this.unknowns.text(variable, present, preferred);
    if (name !== ":path" || this.isUsual) return unknown;
    const isThere = formulas.not(texts.equals({ variable, projections: [] }, ""));
    return { ...unknown, cases: guarded(formulas, isThere, unknown.cases) };
  }

  header(name: string): Symbolic {
    return this.headers.shape.get(name);
  }

  /** A header's text. Undefined if no request can have that header. */
  textOf(name: string): Text | undefined {
    const shape = this.header(name)[0]?.shape;
    return shape?.is === "text" ? shape.text : undefined;
  }

  part(name: ":path" | ":authority", projection: Projection): Text {
    return projected(this.textOf(name) as Text, projection);
  }

  /** Envoy shows a filter no request that fails this. */
  get isHttp(): Term {
    const { formulas, texts } = this.unknowns;
    const path = this.part(":path", "path");
    const whole = { ...path, projections: [] };
    return formulas.or(
      texts.startsWith(path, "/"),
      texts.equals(whole, "*"),
      texts.equals(whole, ""),
    );
  }

  /** What holds in every reading of a request that passes the checks on arrival. */
  get isWellFormed(): Term {
    const { formulas, texts } = this.unknowns;
    const path = this.part(":path", "path");
    return formulas.and(this.isHttp, formulas.not(texts.matches(path, "/\\.\\.?(/|$)")));
  }
}

/** The attributes that come from the host, which are the same in every reading. */
export class Properties {
  readonly known = new Map<string, Unknown>();

  constructor(
    private readonly unknowns: Unknowns,
    private readonly isUsual: boolean,
  ) {}

  get(node: Node): Symbolic {
    const source = sourceOf(node);
    const path = propertyOf(node) ?? "";
    const name =
      source === Source.IpProperty
        ? path.replace("address", "ip")
        : source === Source.NodeMetadata
          ? `${path}.metadata`
          : source === Source.ShortMetadata
            ? "metadata[]"
            : path;
    const unknown = this.known.get(name) ?? this.make(name, source);
    this.known.set(name, unknown);
    return unknown.cases;
  }

  private make(name: string, source: Source | undefined): Unknown {
    const { unknowns } = this;
    const { formulas } = unknowns;
    const isSure =
      name === "request.time" ||
      (this.isUsual && /^(source\.|destination\.|request\.|connection\.mtls)/.test(name));
    const present = isSure ? formulas.true : formulas.flag(`${name} is there`);
    const ifPresent = <T>(cases: Symbolic, read: Unknown<T>["valueIn"]): Unknown<T> => ({
      cases: cases.map(({ shape }) => ({ when: present, shape })),
      valueIn: (solution, variant) =>
        isSure || solution.literals.get(present) ? read(solution, variant) : undefined,
    });
    const number = (
      kind: NumberKind,
      least: bigint,
      most: bigint,
      show: (value: bigint) => unknown,
    ): Unknown => {
      const term = formulas.number(name, "Int");
      formulas.lemma(formulas.within(term, least, most));
      if (kind === Kind.Timestamp && this.isUsual)
        formulas.lemma(formulas.test(`(= (mod ${term} ${MILLISECOND}) 0)`));
      return ifPresent([{ when: present, shape: { is: "number", kind, term } }], ({ numbers }) =>
        show(BigInt(numbers.get(term) ?? 0)),
      );
    };
    const exact = (value: bigint): unknown =>
      Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    switch (source) {
      case Source.IpProperty:
        return unknowns.address(name, present);
      case Source.IntProperty:
        return name.endsWith(".port")
          ? number(Kind.Int, BigInt(this.isUsual), MAX_PORT, exact)
          : number(Kind.Int, ...INT_RANGE, exact);
      case Source.UintProperty:
        return number(Kind.Uint, 0n, 2n ** 64n - 1n, exact);
      case Source.TimestampProperty:
        return number(Kind.Timestamp, 0n, INT_RANGE[1], (value) =>
          new Date(Number(value / MILLISECOND)).toISOString(),
        );
      case Source.BoolProperty: {
        const term = formulas.flag(name);
        return ifPresent(
          [{ when: present, shape: { is: "bool", term } }],
          ({ literals }) => literals.get(term) ?? false,
        );
      }
      case Source.BytesProperty:
        return ifPresent([{ when: present, shape: { is: "other" } }], () => "a");
      case Source.FilterMetadata:
      case Source.ShortMetadata:
      case Source.NodeMetadata: {
        const members = unknowns.members(name, (key) => unknowns.json(key));
        return name.startsWith("metadata") ? members : ifPresent(members.cases, members.valueIn);
      }
      default:
        return unknowns.text(name, present);
    }
  }
}
