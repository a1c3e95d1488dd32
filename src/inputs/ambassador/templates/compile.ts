// A Go template to the same nodes that CEL gives, so that the one VM runs both.
import { Op } from "../../../../assembly/format/program.js";
import { TemplateFunction } from "../../../../assembly/format/template.js";
import { MAX_NODE_DEPTH } from "../../../cel/limits.js";
import { constantNode, localNode, makeNode, type Node } from "../../../cel/node.js";
import { Failure } from "../../../cel/problem.js";
import { DYN } from "../../../cel/types.js";
import { boolValue } from "../../../cel/value.js";
import { readData, type TemplateData } from "./data.js";
import { callFunction, requestHeader } from "./functions.js";
import {
  apply,
  concatenate,
  fieldsOf,
  go,
  integer,
  letting,
  NOWHERE,
  text,
  truth,
} from "./nodes.js";
import { type Part, type Pipeline, parseTemplate, type Term } from "./parser.js";

const MAX_VARIABLES = 32;

/** Stands for the outermost dot, whose fields are known when compiling. */
const ROOT = Symbol("root");

/** `.`, `$` and the variables. */
type Scope = ReadonlyMap<string, Node | typeof ROOT>;

function declare(
  scope: Scope,
  ...variables: (readonly [name: string | undefined, value: Node])[]
): Scope {
  return new Map([
    ...scope,
    ...variables.flatMap(([name, value]) => (name ? [[name, value] as const] : [])),
  ]);
}

class Compiler {
  private variables = 0;

  constructor(private readonly data: TemplateData) {}

  private term(term: Term, args: readonly Node[], scope: Scope): Node {
    if (term.kind === "function") return callFunction(term.name, args, term.span, this.data);
    const head =
      term.kind === "literal"
        ? constantNode(term.value, NOWHERE)
        : typeof term.head === "string"
          ? scope.get(term.head)
          : this.pipeline(term.head, scope);
    const fields = term.kind === "path" ? term.fields : [];
    if (!head) throw new Failure(term.span, "this variable is not declared");
    if (head === ROOT && fields.join(".") === "httpRequestHeader.Get")
      return requestHeader(args, term.span);
    if (args.length > 0)
      throw new Failure(term.span, "this is no function, so it takes no arguments");
    return head === ROOT ? readData(this.data, fields, term.span) : fieldsOf(head, fields);
  }

  /** Each command's result is the next one's last argument. */
  private pipeline({ commands }: Pipeline, scope: Scope): Node {
    let piped: Node[] = [];
    for (const [first, ...rest] of commands)
      piped = [
        this.term(
          first as Term,
          [...rest.map((term) => this.term(term, [], scope)), ...piped],
          scope,
        ),
      ];
    return piped[0] as Node;
  }

  private range(
    { pipeline, body, otherwise }: Extract<Part, { body: unknown }>,
    value: Node,
    scope: Scope,
  ): Node {
    return letting(go(TemplateFunction.Pairs, value), (pairs) => {
      const binding = { name: "", type: DYN };
      const half = (position: number): Node =>
        apply(Op.Index, localNode(binding, NOWHERE), integer(position));
      const inner = declare(
        scope,
        [pipeline.declared.at(-2), half(0)],
        [pipeline.declared.at(-1), half(1)],
        [".", half(1)],
      );
      const loop = makeNode(
        Op.TransformList,
        [pairs, constantNode(boolValue(true), NOWHERE), this.parts(body, inner)],
        DYN,
        NOWHERE,
        { bindings: [binding] },
      );
      return apply(
        Op.Conditional,
        truth(pairs),
        apply(Op.Join, loop),
        this.parts(otherwise, scope),
      );
    });
  }

  private control(part: Extract<Part, { body: unknown }>, scope: Scope): Node {
    const value = this.pipeline(part.pipeline, scope);
    if (part.kind === "range") return this.range(part, value, scope);
    return letting(value, (variable) => {
      const inner = declare(scope, [part.pipeline.declared[0], variable]);
      return apply(
        Op.Conditional,
        truth(variable),
        this.parts(part.body, part.kind === "with" ? declare(inner, [".", variable]) : inner),
        this.parts(part.otherwise, inner),
      );
    });
  }

  parts(parts: readonly Part[], scope: Scope): Node {
    const pieces: Node[] = [];
    for (const [i, part] of parts.entries()) {
      if (part.kind === "text") pieces.push(text(part.text));
      else if (part.kind !== "action") pieces.push(this.control(part, scope));
      else if (part.pipeline.declared.length === 0)
        pieces.push(go(TemplateFunction.Print, this.pipeline(part.pipeline, scope)));
      else {
        if (++this.variables > MAX_VARIABLES)
          throw new Failure(
            part.pipeline.span,
            `a template may declare at most ${MAX_VARIABLES} variables`,
          );
        const rest = (variable: Node): Node =>
          this.parts(parts.slice(i + 1), declare(scope, [part.pipeline.declared[0], variable]));
        return concatenate([...pieces, letting(this.pipeline(part.pipeline, scope), rest)]);
      }
    }
    return concatenate(pieces);
  }
}

/** Throws a `Failure` for what is wrong or not supported. The node gives a string. */
export function compileTemplate(source: string, data: TemplateData): Node {
  const node = new Compiler(data).parts(
    parseTemplate(source),
    new Map([
      [".", ROOT],
      ["$", ROOT],
    ]),
  );
  if (node.depth > MAX_NODE_DEPTH)
    throw new Failure(
      { start: 0, end: source.length },
      `the template compiles to more than ${MAX_NODE_DEPTH} levels of nesting`,
    );
  return node;
}
