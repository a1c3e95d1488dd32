// The types that an expression's place in a policy allows.
import { AuthField } from "../../assembly/format/attributes.js";
import { Kind, Op } from "../../assembly/format/program.js";
import { wrongType } from "../cel/errors.js";
import { type Node, searchFor, walk } from "../cel/node.js";
import { Failure, type Problem } from "../cel/problem.js";
import { describeType, isKind, mayBe, parameterOf } from "../cel/types.js";
import { authFieldOf } from "./attributes.js";
import { readsIdentity } from "./authentication.js";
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

const readsMetadata = searchFor((node) => authFieldOf(node) === AuthField.Metadata);

/** The attributes and the variables in an expression that read this. */
function usesIn(root: Node, reads: (node: Node) => boolean): Node[] {
  const uses: Node[] = [];
  walk(root, (node) => {
    if ((node.op === Op.Attribute || node.op === Op.Memo) && reads(node)) uses.push(node);
  });
  return uses;
}

/** Reports `auth` in an expression that is evaluated before the rule's own filters, unless `authenticate` gives it. */
export function withoutAuth(node: Node, hasIdentity = false): Problem[] {
  const report = (reads: (node: Node) => boolean, message: string, advice: string): Problem[] =>
    usesIn(node, reads).map(({ span }) => new Failure(span, message, advice));
  return [
    ...(hasIdentity
      ? []
      : report(
          readsIdentity,
          "nothing here says who the caller is, so `auth` is not known",
          "list filters in this file's `authenticate`, or read it in the `require` or `headers` of a rule with `filters`",
        )),
    ...report(
      readsMetadata,
      "`auth.metadata` is only known after a rule's filters have run",
      "use it in the `require` or `headers` of a rule with `filters`",
    ),
  ];
}
