import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  Lexer,
  type ParsedNode,
  Parser,
  type YAMLMap,
  type YAMLSeq,
} from "yaml";
import { type Diagnostic, errorAt, type SourceFile, type Span } from "./diagnostic.js";
import { listValue, SourceValue } from "./value.js";
import {
  curlyQuoteAt,
  explainYamlError,
  findTemplate,
  QUOTING_ADVICE,
  slashCommentAt,
} from "./yaml-errors.js";

export const MAX_NESTING = 256;
/** Values that aliases may add to one document. */
const MAX_ALIASED_VALUES = 1_000_000;
/** Words, marks, spaces and line breaks. Each takes some hundred bytes until the file is read. */
const MAX_TOKENS = 2_000_000;
/** The lexer puts a mark of its own in front of a plain scalar or a document. */
const TOKENS_PER_CHARACTER = 2;

const CORE_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;
const STARTS_CURLY = /^[‘’“”„]/;
/** Between braces, such a comment would become a part of the next key. */
const SLASH_COMMENT = /^\/[/*]\S*\s/;
const MERGE_KEY = "<<";
const TOO_DEEP = `the file nests more than ${MAX_NESTING} levels deep`;

type Parts = Map<string, { key: Span; item: SourceValue }>;

function spanOf(node: ParsedNode): Span {
  return { start: node.range[0], end: node.range[1] };
}

/** Turns one document's nodes into items, resolving aliases and merge keys. */
class Converter {
  private readonly anchors = new Map<string, { item: SourceValue; size: number; height: number }>();
  private size = 0;
  private aliased = 0;
  private depth = 0;
  /** The most collections around any part of the node that is being converted, with aliases written out. */
  private deepest = 0;

  constructor(
    private readonly file: SourceFile,
    private readonly diagnostics: Diagnostic[],
  ) {}

  private fail(span: Span, message: string, advice?: string): SourceValue {
    this.diagnostics.push(errorAt({ file: this.file, span }, message, advice));
    return new SourceValue(this.file, span, null);
  }

  convert(node: ParsedNode): SourceValue {
    const span = spanOf(node);
    if (isAlias(node)) return this.resolve(node.source, span);
    if (node.tag && !CORE_TAG.test(node.tag)) {
      // YAML would drop the `!`, and with it the rule's negation.
      const start = Math.max(this.file.text.lastIndexOf("!", span.start - 1), 0);
      return this.fail(
        { start, end: start + 1 },
        "YAML reads a value that starts with `!` as a tag",
        QUOTING_ADVICE,
      );
    }
    // YAML would keep them as text, and a path or a header so written would never match.
    if (isScalar(node) && node.type === "PLAIN" && STARTS_CURLY.test(node.source))
      this.diagnostics.push(curlyQuoteAt(this.file, span.start));
    const [before, outer] = [this.size++, this.deepest];
    this.deepest = this.depth++ + Number(!isScalar(node));
    let item: SourceValue;
    if (isScalar(node)) item = new SourceValue(this.file, span, node.value, undefined, node);
    else item = isMap(node) ? this.mapping(node, span) : this.list(node, span);
    const height = this.deepest - --this.depth;
    if (node.anchor) this.anchors.set(node.anchor, { item, size: this.size - before, height });
    this.deepest = Math.max(this.deepest, outer);
    return item;
  }

  private resolve(name: string, span: Span): SourceValue {
    const anchor = this.anchors.get(name);
    if (!anchor) {
      return this.fail(
        span,
        `YAML reads \`*${name}\` as an alias, and no anchor before it has that name`,
        "if it is text, put it in quotes",
      );
    }
    if (this.aliased > MAX_ALIASED_VALUES) return new SourceValue(this.file, span, null);
    if (this.depth + anchor.height > MAX_NESTING) return this.fail(span, TOO_DEEP);
    this.deepest = Math.max(this.deepest, this.depth + anchor.height);
    this.size += anchor.size;
    this.aliased += anchor.size;
    if (this.aliased <= MAX_ALIASED_VALUES) return anchor.item;
    return this.fail(span, `aliases expand to more than the limit of ${MAX_ALIASED_VALUES} values`);
  }

  private list(node: YAMLSeq.Parsed, span: Span): SourceValue {
    const items = node.items.map((element) => this.convert(element as ParsedNode));
    return listValue(this.file, span, items);
  }

  private mapping(node: YAMLMap.Parsed, span: Span): SourceValue {
    const parts: Parts = new Map();
    const merged: SourceValue[][] = [];
    for (const pair of node.items) {
      const keyItem = this.convert(pair.key);
      const { span: key, text: name } = keyItem;
      const item = pair.value ? this.convert(pair.value) : new SourceValue(this.file, key, null);
      if (name === undefined) this.fail(key, "a key must be text", "put it in quotes");
      else if (node.flow && SLASH_COMMENT.test(name) && this.file.text[key.start] === "/")
        this.diagnostics.push(slashCommentAt(this.file, key.start));
      else if (name === MERGE_KEY)
        merged.push(Array.isArray(item.value) ? item.elements() : [item]);
      else if (name === "__proto__") this.fail(key, "`__proto__` cannot be a key");
      else if (parts.has(name))
        this.fail(key, `the key \`${name}\` is given twice`, "remove one of them");
      else parts.set(name, { key, item });
    }
    for (const source of merged.flat()) this.merge(source, parts);
    const value = Object.fromEntries(Array.from(parts, ([name, { item }]) => [name, item.value]));
    return new SourceValue(this.file, span, value, parts);
  }

  private merge(source: SourceValue, parts: Parts): void {
    if (!isMapping(source.value)) this.fail(source.span, "`<<` merges mappings only");
    for (const [name, item] of source.entries()) {
      if (!parts.has(name))
        parts.set(name, { key: source.placeOfKey(name).span ?? item.span, item });
    }
  }
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function hasTooManyTokens({ text }: SourceFile): boolean {
  if (text.length * TOKENS_PER_CHARACTER < MAX_TOKENS) return false;
  let count = 0;
  for (const _ of new Lexer().lex(text)) if (++count > MAX_TOKENS) return true;
  return false;
}

/** Stops at the first collection that nests too deeply, before the rest costs any memory. */
function tokenize(file: SourceFile, diagnostics: Diagnostic[]): CST.Token[] {
  if (hasTooManyTokens(file)) {
    diagnostics.push(
      errorAt(
        { file },
        `the file has more than the limit of ${MAX_TOKENS} YAML tokens`,
        "split it into several files",
      ),
    );
    return [];
  }
  const parser = new Parser();
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(file.text)) {
    for (const token of parser.next(lexeme)) tokens.push(token);
    // The document itself is at the bottom.
    const deepest = parser.stack[MAX_NESTING + 1];
    if (deepest && "items" in deepest) {
      const span = { start: deepest.offset, end: deepest.offset + 1 };
      diagnostics.push(errorAt({ file, span }, TOO_DEEP));
      return [];
    }
  }
  return [...tokens, ...parser.end()];
}

/** The documents of a YAML or JSON file that are not empty. A file with an error gives none. */
export function parseDocuments(file: SourceFile, diagnostics: Diagnostic[]): SourceValue[] {
  const tokens = tokenize(file, diagnostics);
  const found: Diagnostic[] = [];
  const items: SourceValue[] = [];
  for (const document of new Composer({
    uniqueKeys: false,
    prettyErrors: false,
    schema: "core",
  }).compose(tokens)) {
    // What follows a syntax error is mostly its echo.
    const [error] = document.errors;
    if (error) found.push(explainYamlError(file, error));
    else if (document.contents) items.push(new Converter(file, found).convert(document.contents));
  }
  if (found.length === 0) return items.filter((item) => item.value !== null);
  const template = findTemplate(file);
  for (const diagnostic of template ? [template] : found) diagnostics.push(diagnostic);
  return [];
}
