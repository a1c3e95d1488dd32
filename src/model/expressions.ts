// Compiles the CEL in one policy file, and reports its problems at their place in that file.

import { Op } from "../../assembly/format/program.js";
import { compile, withTextOf } from "../cel/compile.js";
import type { Declaration, Environment } from "../cel/environment.js";
import { makeNode, type Node } from "../cel/node.js";
import { Failure, type Problem, recording } from "../cel/problem.js";
import { fromProtoJson } from "../cel/proto-ast.js";
import type { Value } from "../cel/value.js";
import { type Diagnostic, type Span, warningAt } from "../source/diagnostic.js";
import type { SourceValue } from "../source/value.js";
import {
  clientDeclaration,
  mcpDeclaration,
  REQUEST_DECLARATIONS,
  specializeHeaders,
} from "./attributes.js";
import { type Data, type DataEntry, dataDeclaration, type NamedEntry } from "./data.js";
import { checkParsedConstants } from "./lints/parsed-constants.js";
import type { McpServer } from "./mcp.js";

const MAX_VARIABLE_CHAIN = 32;
const READS_REQUEST =
  /\b(request|headers|source|destination|connection|metadata|filter_state|xds|auth|variables|params|data|client|mcp)[.[]/;
/** Their plain text may well be in quotes. */
const QUOTED_BY_RIGHT = ["body", "etag", "clear-site-data"];

/** Finds what is wrong or doubtful in an expression that compiled. */
export type Inspection = (node: Node) => Iterable<Problem>;

export function requestEnvironment(more: Readonly<Record<string, Declaration>> = {}): Environment {
  return {
    declarations: new Map([...REQUEST_DECLARATIONS, ...Object.entries(more)]),
    specialize: specializeHeaders,
  };
}

/** For an expression on the command line, which can read a policy's data. */
export function commandEnvironment({ data = new Map(), trustedProxies, mcp }: Names): Environment {
  return requestEnvironment({
    data: dataDeclaration(data),
    client: clientDeclaration(trustedProxies),
    ...(mcp && { mcp: mcpDeclaration(mcp.path) }),
  });
}

/** The names that a file defines. */
export interface Names {
  readonly data?: Data;
  readonly variables?: ReadonlyMap<string, SourceValue>;
  readonly trustedProxies?: Value;
  readonly mcp?: Pick<McpServer, "path">;
}

const dataNames = new WeakMap<Node, readonly NamedEntry[]>();

/** The entries of `data` that a compiled expression names. Folding may have left no trace of them. */
export function dataNamedIn(root: Node): readonly NamedEntry[] {
  return dataNames.get(root) ?? [];
}

/** Gives an expression that is made of a compiled one the same text, and the same data. */
export function madeFrom(root: Node, made: Node): Node {
  dataNames.set(made, dataNamedIn(root));
  return withTextOf(root, made);
}

/** A use of a variable or a data entry whose own errors have been reported. */
class BrokenVariable extends Failure {}

export class Expressions {
  private readonly environment: Environment;
  private readonly definitions: ReadonlyMap<string, SourceValue>;
  private readonly variables = new Map<string, Node | undefined>();
  private readonly compiling: string[] = [];
  /** The data that the expression which is being compiled has named. */
  private named = new Map<string, DataEntry>();

  constructor(
    { data = new Map(), variables = new Map(), trustedProxies, mcp }: Names,
    private readonly diagnostics: Diagnostic[],
    private readonly inspectVariable: Inspection,
  ) {
    this.definitions = variables;
    this.environment = requestEnvironment({
      client: clientDeclaration(trustedProxies),
      ...(mcp && { mcp: mcpDeclaration(mcp.path) }),
      data: dataDeclaration(data, (name) => {
        const entry = data.get(name);
        if (!entry) throw new BrokenVariable({ start: 0, end: 0 }, "");
        this.named.set(name, entry);
      }),
      variables: {
        member: (name) =>
          this.definitions.has(name) ? { value: (span) => this.use(name, span) } : undefined,
        memberNames: [...this.definitions.keys()],
      },
    });
    for (const name of this.definitions.keys()) this.variable(name);
  }

  private environmentWith(params: Declaration | undefined): Environment {
    if (!params) return this.environment;
    const declarations = new Map(this.environment.declarations).set("params", params);
    return { ...this.environment, declarations };
  }

  private variable(name: string): Node | undefined {
    if (!this.variables.has(name)) {
      this.compiling.push(name);
      this.variables.set(name, this.text(this.definitions.get(name), this.inspectVariable));
      this.compiling.pop();
    }
    return this.variables.get(name);
  }

  private use(name: string, span: Span): Node {
    if (this.compiling.includes(name)) {
      const cycle = [...this.compiling.slice(this.compiling.indexOf(name)), name].join(" → ");
      throw new Failure(span, `the variable \`${name}\` depends on itself: ${cycle}`);
    }
    if (this.compiling.length > MAX_VARIABLE_CHAIN) {
      throw new Failure(
        span,
        `more than ${MAX_VARIABLE_CHAIN} variables in a row refer to a later one`,
        "define a variable before those that use it",
      );
    }
    const node = this.variable(name);
    if (!node) throw new BrokenVariable(span, "");
    for (const entry of dataNamedIn(node)) this.named.set(...entry);
    return node.op === undefined ? { ...node, span } : makeNode(Op.Memo, [node], node.type, span);
  }

  private finish(
    item: SourceValue,
    node: Node | undefined,
    problems: Problem[],
    inspect: Inspection,
  ): Node | undefined {
    const all = [...problems, ...(node ? [...checkParsedConstants(node), ...inspect(node)] : [])];
    for (const problem of all) {
      if (problem instanceof BrokenVariable) continue;
      const { severity, message, advice, span } = problem;
      this.diagnostics.push({ ...item.placeWithin(span), severity, message, advice });
    }
    return all.some(({ severity }) => severity === "error") ? undefined : node;
  }

  /** Compiles an expression. Undefined if it has an error, or is no text, which the schema reports. */
  text(item: SourceValue | undefined, inspect: Inspection, params?: Declaration): Node | undefined {
    if (item?.text === undefined) return undefined;
    const problems: Problem[] = [];
    const outer = this.named;
    this.named = new Map();
    const node = compile(item.text, this.environmentWith(params), problems);
    if (node && this.named.size) dataNames.set(node, [...this.named]);
    this.named = outer;
    return this.finish(item, node, problems, inspect);
  }

  /** Warns of each text below this item that reads as CEL, in a place where CEL is not evaluated. */
  lintPlainText(item: SourceValue | undefined): void {
    for (const [key, part] of item?.entries() ?? []) {
      const { text = "" } = part;
      if (part.get("cel")) continue;
      const isQuoted = /^"[^"]*"$/.test(text) && !QUOTED_BY_RIGHT.includes(key.toLowerCase());
      if (
        isQuoted ||
        (READS_REQUEST.test(text) && compile(text, this.environment, [])?.readsAttributes)
      )
        this.diagnostics.push(
          warningAt(
            part.place,
            "this looks like CEL, but it is plain text, and is sent as it stands",
            "a rule's `headers` are CEL, and in a response so is `{cel: …}`",
          ),
        );
      this.lintPlainText(part);
    }
  }

  ast(item: SourceValue, inspect: Inspection, params?: Declaration): Node | undefined {
    const problems: Problem[] = [];
    const expr = recording(problems, () => fromProtoJson(item.value));
    return this.finish(
      item,
      expr && compile(expr, this.environmentWith(params), problems),
      problems,
      inspect,
    );
  }
}
