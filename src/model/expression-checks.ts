// The types that an expression's place in a policy allows.
import { Source } from "../../assembly/format/attributes.js";
import { Kind, Op } from "../../assembly/format/program.js";
import { wrongType } from "../cel/errors.js";
import { type Node, walk } from "../cel/node.js";
import { Failure, type Problem } from "../cel/problem.js";
import { describeType, isKind, mayBe, parameterOf } from "../cel/types.js";
import { sourceOf } from "./attributes.js";
import { headerValue } from "./fields.js";

export function asCondition(node: Node, role: string): Problem[] {
  return mayBe(node.type, Kind.Bool) ? [] : [wrongType(node, role, "bool")];
}

export function asHeaderValue(node: Node): Problem[] {
  const type = isKind(node.type, Kind.Optional) ? parameterOf(node.type, 0) : node.type;
  if (
    [Kind.List, Kind.Map, Kind.Null, Kind.Type, Kind.Optional].some((kind) => isKind(type, kind))
  ) {
    return [
      new Failure(
        node.span,
        `a header cannot hold ${describeType(type)}`,
        isKind(type, Kind.List) ? 'join it, as in `.join(",")`' : "give it a string",
      ),
    ];
  }
  if (node.value?.kind !== Kind.String || headerValue.safeParse(node.value.value).success)
    return [];
  return [new Failure(node.span, "a header cannot hold a line break or another control character")];
}

const readsAuth = new WeakMap<Node, boolean>();

function authUses(root: Node): Node[] {
  const uses: Node[] = [];
  walk(root, (node) => {
    const definition = node.op === Op.Memo ? node.args[0] : undefined;
    if (definition && !readsAuth.has(definition))
      readsAuth.set(definition, authUses(definition).length > 0);
    if (sourceOf(node) === Source.Auth || (definition && readsAuth.get(definition)))
      uses.push(node);
  });
  return uses;
}

/** Reports `auth` in an expression that is evaluated before any filter has run. */
export function withoutAuth(node: Node): Problem[] {
  return authUses(node).map(
    ({ span }) =>
      new Failure(
        span,
        "`auth` is only known after a rule's filters have run",
        "use it in the `require` or `headers` of a rule with `filters`",
      ),
  );
}
