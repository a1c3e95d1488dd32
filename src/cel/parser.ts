import { Kind } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import { nextToken, type Token } from "./lexer.js";
import { MAX_EXPRESSION_LENGTH, MAX_EXPRESSION_NESTING } from "./limits.js";
import { Failure } from "./problem.js";
import { dottedName, type Element, type Expr } from "./syntax.js";
import { boolValue, type Value } from "./value.js";

/** Loosest first. */
const BINARY_LEVELS: readonly (readonly string[])[] = [
  ["<", "<=", ">", ">=", "==", "!=", "in"],
  ["+", "-"],
  ["*", "/", "%"],
];

const KEYWORD_VALUES: ReadonlyMap<string, Value> = new Map([
  ["true", boolValue(true)],
  ["false", boolValue(false)],
  ["null", { kind: Kind.Null }],
]);

const RESERVED = new Set(
  "as break const continue else for function if import in let loop package namespace return var void while".split(
    " ",
  ),
);

const WORD_OPERATORS: ReadonlyMap<string, string> = new Map([
  ["and", "write `&&`"],
  ["or", "write `||`"],
  ["not", "write `!`, as in `!(a in b)`"],
  ["contains", "write `a.contains(b)`"],
  ["matches", "write `a.matches(pattern)`"],
]);

export function tooDeep(span: Span): Failure {
  return new Failure(
    span,
    `the expression nests more than ${MAX_EXPRESSION_NESTING} levels deep`,
    "move a part of it into `variables`",
  );
}

function checkRange(value: Value, span: Span): Value {
  const fits =
    (value.kind !== Kind.Int || BigInt.asIntN(64, value.value) === value.value) &&
    (value.kind !== Kind.Uint || BigInt.asUintN(64, value.value) === value.value) &&
    (value.kind !== Kind.Double || Number.isFinite(value.value));
  if (!fits) throw new Failure(span, "this number does not fit in 64 bits");
  return value;
}

class Parser {
  private token: Token;
  private previousEnd = 0;
  private nesting = 0;

  constructor(private readonly text: string) {
    this.token = nextToken(text, 0);
  }

  parse(): Expr {
    const expr = this.expression();
    if (this.token.type !== "end") throw this.unexpected("an operator");
    return expr;
  }

  private advance(): Token {
    const token = this.token;
    this.previousEnd = token.end;
    this.token = nextToken(this.text, token.end);
    return token;
  }

  private accept(text: string): Token | undefined {
    return this.token.text === text ? this.advance() : undefined;
  }

  private expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`\`${text}\``);
  }

  private unexpected(expected: string): Failure {
    const { type, text } = this.token;
    const found = type === "end" ? "the end of the expression" : `\`${text.slice(0, 40)}\``;
    return new Failure(
      this.token,
      `expected ${expected}, but found ${found}`,
      WORD_OPERATORS.get(text.toLowerCase()),
    );
  }

  private spanFrom(start: number): Span {
    return { start, end: this.previousEnd };
  }

  private operator(name: string, nameSpan: Span, start: number, args: Expr[]): Expr {
    return { kind: "call", span: this.spanFrom(start), name, nameSpan, args };
  }

  private nested(parse: () => Expr): Expr {
    if (++this.nesting > MAX_EXPRESSION_NESTING) throw tooDeep(this.token);
    const expr = parse();
    this.nesting--;
    return expr;
  }

  private expression(): Expr {
    return this.nested(() => {
      const { start } = this.token;
      const condition = this.logical("||");
      const mark = this.accept("?");
      if (!mark) return condition;
      const chosen = this.logical("||");
      this.expect(":");
      return this.operator("_?_:_", mark, start, [condition, chosen, this.expression()]);
    });
  }

  /** A chain is one call with many operands, so that its length is no nesting. */
  private logical(symbol: "||" | "&&"): Expr {
    const { start } = this.token;
    const operand = (): Expr => (symbol === "||" ? this.logical("&&") : this.binary(0));
    const first = operand();
    const mark = this.token;
    const args = [first];
    while (this.accept(symbol)) args.push(operand());
    return args.length === 1 ? first : this.operator(`_${symbol}_`, mark, start, args);
  }

  private binary(level: number): Expr {
    const symbols = BINARY_LEVELS[level];
    if (!symbols) return this.unary();
    const { start } = this.token;
    let left = this.binary(level + 1);
    while (symbols.includes(this.token.text)) {
      const mark = this.advance();
      const name = mark.text === "in" ? "@in" : `_${mark.text}_`;
      left = this.operator(name, mark, start, [left, this.binary(level + 1)]);
    }
    return left;
  }

  private unary(): Expr {
    const mark = this.accept("!") ?? this.accept("-");
    if (!mark) return this.member(this.token.start, this.primary());
    const { value } = this.token;
    if (mark.text === "-" && (value?.kind === Kind.Int || value?.kind === Kind.Double)) {
      const span = { start: mark.start, end: this.advance().end };
      const negated = checkRange({ ...value, value: -value.value } as Value, span);
      return this.member(mark.start, { kind: "literal", span, value: negated });
    }
    return this.operator(`${mark.text}_`, mark, mark.start, [this.nested(() => this.unary())]);
  }

  private member(start: number, primary: Expr): Expr {
    for (let expr = primary; ; ) {
      const mark = this.token;
      const name = mark.text === "{" ? dottedName(expr) : undefined;
      if (this.accept(".")) expr = this.selection(start, expr);
      else if (this.accept("[")) {
        const operator = this.accept("?") ? "_[?_]" : "_[_]";
        const key = this.expression();
        this.expect("]");
        expr = this.operator(operator, mark, start, [expr, key]);
      } else if (name && this.accept("{")) {
        this.sequence("}", () => this.entry(() => this.fieldName()));
        expr = { kind: "message", span: this.spanFrom(start), name };
      } else return expr;
    }
  }

  private fieldName(): Token {
    const { type, text } = this.token;
    const isName = type === "word" && !KEYWORD_VALUES.has(text) && text !== "in";
    if (!isName && type !== "backquoted") throw this.unexpected("a name");
    return this.advance();
  }

  private selection(start: number, operand: Expr): Expr {
    const optional = this.accept("?") !== undefined;
    const name = this.fieldName();
    if (!optional && name.type === "word" && this.accept("("))
      return this.call(start, name.text, name, operand);
    return {
      kind: "select",
      span: this.spanFrom(start),
      operand,
      field: name.text.replaceAll("`", ""),
      fieldSpan: name,
      optional,
    };
  }

  private call(start: number, name: string, nameSpan: Span, target?: Expr): Expr {
    const args = this.sequence(")", () => this.expression());
    return { kind: "call", span: this.spanFrom(start), name, nameSpan, target, args };
  }

  private sequence<T>(closing: string, parseItem: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(closing)) {
      items.push(parseItem());
      if (this.token.text !== closing && !this.accept(","))
        throw this.unexpected(`\`,\` or \`${closing}\``);
    }
    return items;
  }

  private entry<K>(parseKey: () => K): Element & { key: K } {
    const optional = this.accept("?") !== undefined;
    const key = parseKey();
    this.expect(":");
    return { key, optional, value: this.expression() };
  }

  private primary(): Expr {
    const { start, type, text } = this.token;
    const value = type === "word" ? KEYWORD_VALUES.get(text) : this.token.value;
    if (value)
      return { kind: "literal", value: checkRange(value, this.token), span: this.advance() };
    if (this.accept("(")) {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    if (this.accept("[")) {
      const elements = this.sequence("]", () => ({
        optional: this.accept("?") !== undefined,
        value: this.expression(),
      }));
      return { kind: "list", span: this.spanFrom(start), elements };
    }
    if (this.accept("{")) {
      const entries = this.sequence("}", () => this.entry(() => this.expression()));
      return { kind: "map", span: this.spanFrom(start), entries };
    }
    const dot = this.accept(".")?.text ?? "";
    if (this.token.type !== "word") throw this.unexpected("a value");
    const word = this.advance();
    if (RESERVED.has(word.text)) throw new Failure(word, `\`${word.text}\` is a reserved word`);
    if (this.accept("(")) return this.call(start, word.text, word);
    return { kind: "identifier", span: this.spanFrom(start), name: dot + word.text };
  }
}

/** Throws a `Failure` at the first syntax error. */
export function parse(text: string): Expr {
  if (text.length > MAX_EXPRESSION_LENGTH) {
    throw new Failure(
      { start: 0, end: 1 },
      `the expression is longer than the limit of ${MAX_EXPRESSION_LENGTH} characters`,
      "split it into several rules or `variables`",
    );
  }
  return new Parser(text).parse();
}
