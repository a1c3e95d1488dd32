import type * as Syntax from "@bufbuild/cel-spec/cel/expr/syntax_pb.js";
import { ExprSchema } from "@bufbuild/cel-spec/cel/expr/syntax_pb.js";
import { fromJson, type JsonValue } from "@bufbuild/protobuf";
import { Kind } from "../../assembly/format/program.js";
import { isMapping } from "../source/yaml.js";
import { Failure } from "./problem.js";
import type { Call, Expr } from "./syntax.js";
import { unexpandMacro } from "./unexpand.js";
import type { Value } from "./value.js";

const span = { start: 0, end: 0 };

/** What a ParsedExpr or a CheckedExpr has beside its `expr`. */
const WRAPPER_KEYS = /^(expr|source_?info|reference_?map|type_?map|expr_?version)$/i;

const INTERNAL_NAMES: Readonly<Record<string, string>> = {
  _in_: "@in",
  "math.@max": "math.greatest",
  "math.@min": "math.least",
  "cel.@block": "cel.block",
};

function malformed(cause: string): Failure {
  return new Failure(
    span,
    `this is not a \`cel.expr\` expression: ${cause}`,
    "give a ParsedExpr, a CheckedExpr or an Expr, as protobuf JSON",
  );
}

function constantOf({ constantKind: constant }: Syntax.Constant): Value {
  switch (constant.case) {
    case "nullValue":
      return { kind: Kind.Null };
    case "boolValue":
      return { kind: Kind.Bool, value: constant.value };
    case "int64Value":
      return { kind: Kind.Int, value: constant.value };
    case "uint64Value":
      return { kind: Kind.Uint, value: constant.value };
    case "doubleValue":
      return { kind: Kind.Double, value: constant.value };
    case "stringValue":
      return { kind: Kind.String, value: constant.value };
    case "bytesValue":
      return { kind: Kind.Bytes, value: constant.value };
    default:
      throw malformed("a constant has no value of a supported kind");
  }
}

function callOf(name: string, args: readonly Expr[], target?: Expr): Call {
  return { kind: "call", span, nameSpan: span, name, args, target };
}

function convertCall(call: Syntax.Expr_Call): Expr {
  const args = call.args.map(convert);
  const [operand, field] = args;
  if (
    call.function === "_?._" &&
    operand &&
    field?.kind === "literal" &&
    field.value.kind === Kind.String
  ) {
    return {
      kind: "select",
      span,
      operand,
      field: field.value.value,
      fieldSpan: span,
      optional: true,
    };
  }
  const name = INTERNAL_NAMES[call.function] ?? call.function;
  if (name !== "_&&_" && name !== "_||_")
    return callOf(name, args, call.target && convert(call.target));
  if (args.length < 2 || call.target) throw malformed(`\`${name}\` needs two operands`);
  return callOf(name, args);
}

function convertStruct({ messageName, entries }: Syntax.Expr_CreateStruct): Expr {
  if (messageName) return { kind: "message", span, name: messageName };
  return {
    kind: "map",
    span,
    entries: entries.map(({ keyKind, value, optionalEntry }) => ({
      key: convert(keyKind.case === "mapKey" ? keyKind.value : undefined),
      value: convert(value),
      optional: optionalEntry,
    })),
  };
}

function convert(expr: Syntax.Expr | undefined): Expr {
  const node = expr?.exprKind;
  switch (node?.case) {
    case "constExpr":
      return { kind: "literal", span, value: constantOf(node.value) };
    case "identExpr":
      return { kind: "identifier", span, name: node.value.name };
    case "selectExpr": {
      const { operand, field, testOnly } = node.value;
      const select: Expr = {
        kind: "select",
        span,
        operand: convert(operand),
        field,
        fieldSpan: span,
        optional: false,
      };
      return testOnly ? callOf("has", [select]) : select;
    }
    case "callExpr":
      return convertCall(node.value);
    case "listExpr": {
      const { elements, optionalIndices } = node.value;
      return {
        kind: "list",
        span,
        elements: elements.map((element, i) => ({
          value: convert(element),
          optional: optionalIndices.includes(i),
        })),
      };
    }
    case "structExpr":
      return convertStruct(node.value);
    case "comprehensionExpr": {
      const loop = node.value;
      return unexpandMacro({
        variables: [loop.iterVar, loop.iterVar2].filter(Boolean),
        accumulator: loop.accuVar,
        range: convert(loop.iterRange),
        initial: convert(loop.accuInit),
        condition: convert(loop.loopCondition),
        step: convert(loop.loopStep),
        result: convert(loop.result),
      });
    }
    default:
      throw malformed("a part of it is empty");
  }
}

function decode(json: unknown): Syntax.Expr {
  const wrapped =
    isMapping(json) && "expr" in json && Object.keys(json).every((key) => WRAPPER_KEYS.test(key));
  try {
    return fromJson(ExprSchema, (wrapped ? json.expr : json) as JsonValue);
  } catch (error) {
    throw malformed((error as Error).message);
  }
}

export function fromProtoJson(json: unknown): Expr {
  return convert(decode(json));
}
