import { Kind } from "../../../../assembly/format/program.js";
import { Failure } from "../../../cel/problem.js";
import { boolValue, type Value } from "../../../cel/value.js";
import type { Span } from "../../../source/diagnostic.js";
import { type Token, tokenize } from "./lexer.js";

const MAX_LENGTH = 16_384;
const MAX_NESTING = 16;
const MAX_LIST = 64;
const UNSUPPORTED = new Set(["define", "template", "block", "break", "continue"]);

const KEYWORD_VALUES: ReadonlyMap<string, Value> = new Map([
  ["true", boolValue(true)],
  ["false", boolValue(false)],
  ["nil", { kind: Kind.Null }],
]);

export type Term = { readonly span: Span } & (
  | { readonly kind: "literal"; readonly value: Value }
  | { readonly kind: "function"; readonly name: string }
  /** The head is `.`, a variable, or a pipeline in parentheses. */
  | { readonly kind: "path"; readonly head: string | Pipeline; readonly fields: readonly string[] }
);

export interface Pipeline {
  readonly span: Span;
  readonly declared: readonly string[];
  readonly commands: readonly (readonly Term[])[];
}

export type Part =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "action"; readonly pipeline: Pipeline }
  | {
      readonly kind: "if" | "with" | "range";
      readonly pipeline: Pipeline;
      readonly body: readonly Part[];
      readonly otherwise: readonly Part[];
    };

class Parser {
  private at = 0;
  private nesting = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  private peek(ahead = 0): Token {
    return this.tokens[Math.min(this.at + ahead, this.tokens.length - 1)] as Token;
  }

  private take(): Token {
    this.at++;
    return this.peek(-1);
  }

  private accept(text: string): boolean {
    return this.peek().type !== "text" && this.peek().text === text && this.take() !== undefined;
  }

  private close(): void {
    if (this.take().type !== "close")
      throw new Failure(this.peek(-1), `expected \`}}\`, but found \`${this.peek(-1).text}\``);
  }

  private nested<T>(parse: () => T): T {
    if (++this.nesting > MAX_NESTING)
      throw new Failure(this.peek(), `the template nests more than ${MAX_NESTING} levels deep`);
    const result = parse();
    this.nesting--;
    return result;
  }

  private bounded<T>(list: T[]): T[] {
    if (list.length > MAX_LIST)
      throw new Failure(this.peek(-1), `a template may have at most ${MAX_LIST} of these in a row`);
    return list;
  }

  template(): Part[] {
    const parts = this.parts();
    if (this.peek().type !== "end")
      throw new Failure(
        this.peek(1),
        `this \`${this.peek(1).text}\` belongs to no \`if\`, \`with\` or \`range\``,
      );
    return parts;
  }

  /** Up to an `else`, an `end`, or the end of the text. */
  private parts(): Part[] {
    const parts: Part[] = [];
    while (
      this.peek().type === "text" ||
      (this.peek().type === "open" && !/^(else|end)$/.test(this.peek(1).text))
    ) {
      const token = this.take();
      parts.push(token.type === "text" ? { kind: "text", text: token.text } : this.action());
    }
    return parts;
  }

  private action(): Part {
    const keyword = this.peek();
    const kind = keyword.text;
    if (UNSUPPORTED.has(kind))
      throw new Failure(keyword, `celgate does not support \`${kind}\` in a template`);
    if (kind === "if" || kind === "with" || kind === "range")
      return this.nested(() => this.control(kind));
    const pipeline = this.pipeline(1);
    this.close();
    return { kind: "action", pipeline };
  }

  private control(kind: "if" | "with" | "range"): Part {
    const keyword = this.take();
    const pipeline = this.pipeline(kind === "range" ? 2 : 1);
    this.close();
    const body = this.parts();
    let otherwise: Part[] = [];
    if (this.peek(1).text === "else") {
      this.at += 2;
      // `else if` shares the `end` of the one that it continues.
      if (kind !== "range" && this.peek().text === kind)
        return { kind, pipeline, body, otherwise: [this.action()] };
      this.close();
      otherwise = this.parts();
    }
    if (!(this.accept("{{") && this.accept("end")))
      throw new Failure(keyword, `this \`${kind}\` has no \`{{ end }}\``);
    this.close();
    return { kind, pipeline, body, otherwise };
  }

  private pipeline(mayDeclare: number): Pipeline {
    const { start } = this.peek();
    const declared: string[] = [];
    while (
      declared.length < mayDeclare &&
      /^\$[^.]*$/.test(this.peek().text) &&
      /^(,|:?=)$/.test(this.peek(1).text)
    ) {
      declared.push(this.take().text);
      const mark = this.take();
      if (mark.text === "=")
        throw new Failure(
          mark,
          "celgate does not support assigning to a variable",
          "declare a new one with `:=`",
        );
      if (mark.text === ":=") break;
    }
    if (declared.length > 0 && this.peek(-1).text !== ":=")
      throw new Failure(this.peek(), "expected a variable and `:=`");
    const commands = [this.command()];
    while (this.accept("|")) commands.push(this.command());
    return { span: { start, end: this.peek(-1).end }, declared, commands: this.bounded(commands) };
  }

  private command(): Term[] {
    const terms = [this.term()];
    while (this.peek().type !== "close" && !/^[|)]$/.test(this.peek().text))
      terms.push(this.term());
    return this.bounded(terms);
  }

  private term(): Term {
    const token = this.take();
    const value = token.value ?? KEYWORD_VALUES.get(token.text);
    if (value) return { kind: "literal", span: token, value };
    if (token.type === "word") return { kind: "function", span: token, name: token.text };
    if (token.type === "path") {
      const [variable, ...fields] = token.text.split(".");
      return {
        kind: "path",
        span: token,
        head: variable || ".",
        fields: this.bounded(fields.filter(Boolean)),
      };
    }
    if (token.text !== "(")
      throw new Failure(token, `expected a value, but found \`${token.text.trim()}\``);
    const head = this.nested(() => this.pipeline(0));
    if (!this.accept(")")) throw new Failure(token, "this parenthesis is not closed");
    const attached = this.peek().start === this.peek(-1).end && /^\../.test(this.peek().text);
    const fields = attached ? this.bounded(this.take().text.split(".").slice(1)) : [];
    return { kind: "path", span: { start: token.start, end: this.peek(-1).end }, head, fields };
  }
}

export function parseTemplate(text: string): Part[] {
  if (text.length > MAX_LENGTH)
    throw new Failure(
      { start: 0, end: 1 },
      `the template is longer than the limit of ${MAX_LENGTH} characters`,
    );
  return new Parser(tokenize(text)).template();
}
