// Expressions as formulas. What it does not model becomes an unknown of its own, which may be anything.
// So it admits every real request, and some that cannot be: a proof holds, and an example needs replaying.

import {
  AuthField,
  type PrincipalPart,
  Source,
  VIEW_BITS,
  View,
} from "../../../assembly/format/attributes.js";
import { FIRST_FUNCTION, Kind, Op } from "../../../assembly/format/program.js";
import { sourceText } from "../../cel/compile.js";
import { fold } from "../../cel/fold.js";
import {
  constantNode,
  makeNode,
  type Node,
  rewrite,
  searchFor,
  textOf,
  walk,
} from "../../cel/node.js";
import { DYN } from "../../cel/types.js";
import { stringValue, type Value } from "../../cel/value.js";
import {
  authFieldOf,
  headerOf,
  principalPartOf,
  sourceOf,
  specializeHeaders,
} from "../../model/attributes.js";
import { isRemoved } from "../../model/identity.js";
import type { Span } from "../../source/diagnostic.js";
import { shortened } from "../explain/parts.js";
import type { Formulas, Term } from "../solver/formulas.js";
import type { Solver } from "../solver/solver.js";
import { call } from "./addresses.js";
import { Body } from "./body.js";
import { Filters, type World } from "./filters.js";
import { Functions } from "./functions.js";
import { emptyField } from "./identities.js";
import { listOfTexts } from "./lists.js";
import { Macros } from "./macros.js";
import { Peers } from "./peers.js";
import { Head, Properties, storedName } from "./request.js";
import { AS_SENT, hasReadings, Keys, type Scope } from "./scope.js";
import { Unknowns } from "./unknowns.js";
import {
  boolean,
  type Case,
  constantCases,
  gives,
  guarded,
  INT_RANGE,
  kindOf,
  logical,
  type MemberTest,
  type Shape,
  type Symbolic,
  succeeds,
} from "./values.js";

/** Combinations of operands' cases; times that a macro's body is written out. */
const MAX_COMBINATIONS = 4096;
const MAX_EXPANSIONS = 50_000;

const GIVING_INTEGERS = [
  Op.Size,
  Op.ToInt,
  Op.IndexOf,
  Op.LastIndexOf,
  Op.GetTimeField,
  Op.Family,
  Op.PrefixLength,
];
const GIVING_BOOLEANS = [
  Op.All,
  Op.Exists,
  Op.ExistsOne,
  Op.Equals,
  Op.NotEquals,
  Op.Less,
  Op.LessEquals,
  Op.Greater,
  Op.GreaterEquals,
  Op.In,
  Op.StartsWith,
  Op.EndsWith,
  Op.Contains,
  Op.Matches,
  Op.ContainsIp,
  Op.InCidrs,
  Op.MatchesRoute,
];

const MEMBER = "a member";

const readsAuth = searchFor((node) => sourceOf(node) === Source.Auth);

/** An attribute that stands for one member of an unknown list. */
function placeholder(key: string, span: Span): Node {
  const details = { immediate: Source.StringProperty << VIEW_BITS, name: MEMBER };
  return makeNode(Op.Attribute, [constantNode(stringValue(key), span)], DYN, span, details);
}

export class Translator {
  readonly formulas: Formulas;
  readonly properties: Properties;
  readonly peers: Peers;
  readonly filters: Filters;
  readonly body: Body;
  readonly heads = new Map<string, Head>();
  /** The heads are readings of one request, rather than views of one reading. */
  hasSeveralReadings = false;
  /** The leaves that stand for what is not modelled, and that part's text. */
  readonly gaps = new Map<Term, string>();
  readonly unknowns: Unknowns;
  private readonly functions: Functions;
  private readonly keys = new Keys();
  private readonly done = new Map<Scope["removals"], Map<string, Map<Node, Symbolic>>>();
  /** The members of unknown lists, by the name of the attribute that stands for each in a macro's body. */
  private readonly members = new Map<string | undefined, Symbolic>();
  private text: string | undefined;
  private expansions = 0;

  /** If `isUsual`, it admits only requests that a usual client sends, and so proves nothing. */
  constructor(
    solver: Solver,
    readonly isUsual: boolean,
    world: World = {},
  ) {
    this.formulas = solver.formulas;
    this.unknowns = new Unknowns(solver);
    this.functions = new Functions(this.unknowns);
    this.properties = new Properties(this.unknowns, isUsual);
    this.peers = new Peers(this.unknowns, this.properties, isUsual);
    this.body = new Body(this.unknowns);
    this.filters = new Filters(this.unknowns, world);
  }

  private sightOf(view: View, reading?: number): string {
    if (this.isUsual || reading === AS_SENT || view === View.AsSent) return "as sent";
    return `view ${view} of reading ${reading}`;
  }

  headFor(view: View, reading?: number): Head {
    const key = this.sightOf(view, reading);
    const head = this.heads.get(key) ?? new Head(this.unknowns, key, this.isUsual);
    this.hasSeveralReadings ||= reading !== undefined;
    this.heads.set(key, head);
    return head;
  }

  /** Translates a whole expression, as it was compiled. */
  translate(root: Node, scope: Scope): Symbolic {
    return this.within(sourceText(root), () => this.of(root, scope));
  }

  /** Does work on a part of this text. */
  private within(text: string | undefined, work: () => Symbolic): Symbolic {
    const outer = this.text;
    this.text = text ?? outer;
    const cases = work();
    this.text = outer;
    return cases;
  }

  /** Expressions with the same key give the same value. */
  private keyOf(node: Node, scope: Scope): string {
    const auth = readsAuth(node) && [scope.identity?.key, scope.metadata?.key];
    return `${this.keys.of(node, scope)} ${hasReadings(node) && scope.reading} ${auth}`;
  }

  /** That a condition holds of a request that so many filters have edited, of which nothing is known. */
  afterEdits(root: Node, scope: Scope, count: number): Term {
    const term = this.formulas.flag(`after ${count} filters ${this.keyOf(root, scope)}`);
    this.gaps.set(term, `${shortened(sourceText(root) ?? "a condition")}, after a filter's edits`);
    return term;
  }

  private of(node: Node, scope: Scope): Symbolic {
    const sight = `${scope.view} ${scope.reading} ${scope.identity?.key} ${scope.metadata?.key}`;
    const bySight = this.done.get(scope.removals) ?? new Map<string, Map<Node, Symbolic>>();
    const done = bySight.get(sight) ?? new Map<Node, Symbolic>();
    this.done.set(scope.removals, bySight.set(sight, done));
    const cases = done.get(node) ?? this.modelled(node, scope) ?? this.gap(node, scope);
    done.set(node, cases);
    return cases;
  }

  private modelled(node: Node, scope: Scope): Symbolic | undefined {
    const { formulas } = this;
    const [first, second, third] = node.args as [Node, Node, Node];
    switch (node.op) {
      case undefined:
        return constantCases(this.formulas, node.value);
      case Op.Attribute:
        return this.attribute(node, scope);
      case Op.Memo:
        return this.translate(first, scope);
      case Op.Present: {
        const present = succeeds(formulas, this.of(first, scope));
        // The host may be unable to serialize filter state, which is an error rather than absence.
        // So is `mcp` on a path that is nearly the server's.
        return sourceOf(first) === Source.BytesProperty || sourceOf(first) === Source.Mcp
          ? undefined
          : boolean(formulas, present, formulas.not(present));
      }
      case Op.And:
      case Op.Or:
        return logical(
          formulas,
          node.args.map((arg) => this.of(arg, scope)),
          node.op === Op.Or,
        );
      case Op.Conditional: {
        const condition = this.of(first, scope);
        return [second, third].flatMap((branch, i) =>
          guarded(formulas, gives(formulas, condition, i === 0), this.of(branch, scope)),
        );
      }
      case Op.Bind:
        return this.expansions < MAX_EXPANSIONS
          ? this.of(
              this.bound(
                node,
                second,
                first.value ? first : makeNode(Op.Memo, [first], first.type, first.span),
              ),
              scope,
            )
          : undefined;
      case Op.All:
      case Op.Exists:
      case Op.ExistsOne:
      case Op.TransformList:
        return node.bindings.length === 1 ? this.overRange(node, scope) : undefined;
      case Op.Flatten:
        return second ? undefined : this.overRange(node, scope);
      case Op.OptionalOrValue:
        return this.of(first, scope).flatMap(({ when, shape }) =>
          guarded(formulas, when, this.orValue(shape, second, scope) ?? this.gap(node, scope)),
        );
      default:
        return node.op >= FIRST_FUNCTION ? this.applied(node, node.op, scope) : undefined;
    }
  }

  /** A macro with one variable, or `flatten`, over whatever its range may be. */
  private overRange(node: Node, scope: Scope): Symbolic {
    const { formulas, text } = this;
    const [range, first, second] = node.args as [Node, Node, Node];
    const macros = new Macros(this.unknowns, this.keyOf(node, scope));
    const testOf =
      (body: Node): MemberTest =>
      (member, key) => {
        const [only, ...others] = member;
        const isKnown = only?.when === formulas.true && !others.length;
        const value =
          isKnown && only.shape.is === "constant"
            ? constantNode(only.shape.value, node.span)
            : placeholder(key, node.span);
        this.members.set(key, member);
        return this.within(text, () => this.of(this.bound(node, body, value), scope));
      };
    const anything = (key: string): Symbolic => {
      const when = formulas.flag(`${key} succeeds`);
      this.gaps.set(when, shortened(text?.slice(node.span.start, node.span.end) ?? "flatten"));
      return [{ when, shape: { is: "bool", term: formulas.flag(key) } }];
    };
    const over = (shape: Shape): Symbolic | undefined => {
      if (![Kind.List, Kind.Map, undefined].includes(kindOf(shape))) return [];
      if (this.expansions > MAX_EXPANSIONS) return undefined;
      if (node.op === Op.Flatten) return macros.flatten(shape, anything);
      if (node.op === Op.ExistsOne) return macros.existsOne(shape, testOf(first));
      return node.op === Op.TransformList
        ? macros.transform(shape, testOf(first), testOf(second))
        : macros.quantify(shape, node.op === Op.Exists, testOf(first));
    };
    return this.of(range, scope).flatMap(({ when, shape }) =>
      guarded(formulas, when, over(shape) ?? this.gap(node, scope)),
    );
  }

  /** A macro's body, with its variable written out. */
  private bound({ bindings: [binding] }: Node, body: Node, value: Node): Node {
    this.expansions++;
    const replace = (node: Node): Node | undefined =>
      !binding || !node.free.includes(binding) ? node : node.op === Op.Local ? value : undefined;
    return fold(rewrite(body, replace), specializeHeaders);
  }

  private orValue(shape: Shape, fallback: Node, scope: Scope): Symbolic | undefined {
    if (shape.is === "optional") return [{ when: this.formulas.true, shape: shape.content }];
    if (shape.is !== "constant" || shape.value.kind !== Kind.Optional) return undefined;
    return shape.value.content
      ? constantCases(this.formulas, shape.value.content)
      : this.of(fallback, scope);
  }

  private applied(node: Node, op: Op, scope: Scope): Symbolic | undefined {
    const { formulas } = this;
    const operands = node.args.map((arg) => this.of(arg, scope));
    if (operands.reduce((count, { length }) => count * length, 1) > MAX_COMBINATIONS)
      return undefined;
    const combinations = operands.reduce(
      (earlier: Case[][], cases) => earlier.flatMap((some) => cases.map((one) => [...some, one])),
      [[]],
    );
    let gap: Symbolic | undefined;
    const unmodelled: Term[] = [];
    const results = combinations.flatMap((combination) => {
      const when = formulas.all(combination.map((one) => one.when));
      const shapes = combination.map(({ shape }) => shape);
      const values = shapes.flatMap((shape) => (shape.is === "constant" ? shape.value : []));
      const result =
        values.length === shapes.length
          ? constantCases(this.formulas, call(op, values, node.immediate))
          : this.functions.apply(op, node.immediate, shapes);
      if (result) return guarded(formulas, when, result);
      gap ??= this.gap(node, scope);
      unmodelled.push(when);
      return [];
    });
    return [...results, ...guarded(formulas, formulas.any(unmodelled), gap ?? [])];
  }

  private auth(field: AuthField, { identity, metadata }: Scope): Symbolic {
    const known = field === AuthField.Metadata ? metadata?.cases : identity?.field(field);
    return known ?? emptyField(this.formulas, field);
  }

  private list(name: string, known: readonly Symbolic[], hasOthers: Term): Shape {
    const noteGap = (term: Term): void => void this.gaps.set(term, `several members of ${name}`);
    return { is: "list", members: listOfTexts(this.unknowns, name, known, hasOthers, noteGap) };
  }

  /** A header with no comma has one line. Of any other's lines nothing is known. */
  private headerLines(node: Node, { removals }: Scope): Symbolic {
    const { formulas, texts } = this.unknowns;
    const name = headerOf(node) ?? "";
    const sent = this.headFor(View.AsSent);
    const text = isRemoved(removals, name) ? undefined : sent.textOf(name);
    const cases = text ? sent.header(name) : [];
    const mayRepeat = text && !this.isUsual ? texts.matches(text, ",") : formulas.false;
    const known = guarded(formulas, formulas.not(mayRepeat), cases);
    const hasOthers = formulas.and(succeeds(formulas, cases), mayRepeat);
    return [{ when: formulas.true, shape: this.list(node.name ?? "", [known], hasOthers) }];
  }

  /** A usual certificate has one name of each kind at most. */
  private peerNames(): Symbolic {
    const { formulas, isUsual } = this;
    const flag = (key: string, usual: boolean): Term =>
      isUsual ? formulas.constant(usual) : formulas.flag(key);
    const shape = this.list(
      "connection.peer_names",
      this.peers.firstNames(),
      flag("the peer has more names", false),
    );
    return [{ when: flag("Envoy shows the peer's certificate", true), shape }];
  }

  private attribute(node: Node, scope: Scope): Symbolic | undefined {
    const { view, removals, reading } = scope;
    const head = this.headFor(view, reading);
    const when = this.formulas.true;
    const header = (name: string): Symbolic => (isRemoved(removals, name) ? [] : head.header(name));
    switch (sourceOf(node)) {
      case Source.Header:
      case Source.Path:
        return header(headerOf(node) ?? ":path");
      case Source.HeaderLines:
        return this.headerLines(node, scope);
      case Source.PeerNames:
        return this.peerNames();
      case Source.Headers:
        return [{ when, shape: { is: "map", get: (name) => header(storedName(name)) } }];
      case Source.UrlPath:
        return [{ when, shape: { is: "text", text: head.part(":path", "path") } }];
      case Source.Query:
        return [{ when, shape: { is: "text", text: head.part(":path", "query") } }];
      case Source.Hostname:
        return [{ when, shape: { is: "text", text: head.part(":authority", "hostname") } }];
      case Source.QueryParams:
        return head.parameters.cases;
      case Source.Cookies:
        return head.cookies.cases;
      case Source.Auth:
        return this.auth(authFieldOf(node) as AuthField, scope);
      case Source.Json:
      case Source.Form:
      case Source.Mcp:
        return this.body.get(node, () => head.part(":path", "path"));
      case Source.ClientIp:
        return this.peers.clientIp(node.args[0]?.value as Value);
      case Source.Principal:
        return this.peers.principal(principalPartOf(node) as PrincipalPart);
      default:
        return (
          (node.name === MEMBER ? this.members.get(textOf(node.args[0])) : undefined) ??
          this.properties.get(node)
        );
    }
  }

  private gap(node: Node, scope: Scope): Symbolic {
    const { formulas } = this;
    const key = `gap ${this.keyOf(node, scope)}`;
    const [isBool, isText, isOther] = ["bool", "text", "other"].map((kind) =>
      formulas.flag(`${key} is ${kind}`),
    ) as [Term, Term, Term];
    formulas.atMostOne([isBool, isText, isOther]);
    const { start, end } = node.span;
    const text = shortened(
      this.text?.slice(start, end) || `a call of ${Op[node.op ?? Op.Template]}`,
    );
    for (const term of [isBool, isText, isOther]) this.gaps.set(term, text);
    // So that a request which is made up can have them.
    walk(
      node,
      (inner) => inner.op === Op.Attribute && inner !== node && this.of(inner, scope),
      new Set(),
    );
    const truth: Case = { when: isBool, shape: { is: "bool", term: formulas.flag(key) } };
    if (GIVING_BOOLEANS.some((op) => op === node.op)) return [truth];
    if (!GIVING_INTEGERS.some((op) => op === node.op))
      return [
        truth,
        ...this.unknowns.text(key, isText).cases,
        { when: isOther, shape: { is: "other" } },
      ];
    const term = formulas.number(key, "Int");
    formulas.lemma(formulas.within(term, ...INT_RANGE));
    return [{ when: isOther, shape: { is: "number", kind: Kind.Int, term } }];
  }
}
