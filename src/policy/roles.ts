// The types that an expression's place in a policy allows.
import { Kind } from "../../assembly/format/program.js";
import { wrongType } from "../cel/errors.js";
import type { Node } from "../cel/node.js";
import { Failure, type Problem } from "../cel/problem.js";
import { describeType, isKind, mayBe, parameterOf } from "../cel/types.js";
import { headerValue } from "./schema.js";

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
