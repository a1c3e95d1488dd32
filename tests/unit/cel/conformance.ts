// Runs one case of the CEL specification's suite through the compiler and the Wasm VM.
import { isDeepStrictEqual } from "node:util";
import { Kind, Op } from "../../../assembly/format/program.js";
import { check } from "../../../src/cel/compile.js";
import { fold } from "../../../src/cel/fold.js";
import { constantNode, makeNode } from "../../../src/cel/node.js";
import { DYN, listType, mapType, namedType } from "../../../src/cel/types.js";
import { evaluateClosed } from "../../../src/cel/wasm-vm.js";
import { evaluate } from "../../support/cel.js";

const MESSAGE_NAME =
  /TestAllTypes|GlobalEnum|ExtensionScopedMessage|google\.protobuf\.(?!Timestamp|Duration)|"wrapper"/;
const MESSAGE_LITERAL = /^[^'"]*[\w]\{/;

/** The one rule for leaving a case out: it builds or names a protobuf message, enum or wrapper. */
export function needsMessages({ name, description, container, ...rest }) {
  return MESSAGE_NAME.test(JSON.stringify(rest)) || MESSAGE_LITERAL.test(rest.expr);
}

function celValue(json) {
  const [[field, content]] = Object.entries(json);
  switch (field) {
    case "nullValue":
      return { kind: Kind.Null };
    case "boolValue":
      return { kind: Kind.Bool, value: content };
    case "int64Value":
      return { kind: Kind.Int, value: BigInt(content) };
    case "uint64Value":
      return { kind: Kind.Uint, value: BigInt(content) };
    case "doubleValue":
      return { kind: Kind.Double, value: Number(content) };
    case "stringValue":
      return { kind: Kind.String, value: content };
    case "typeValue":
      return { kind: Kind.Type, value: content };
    case "bytesValue":
      return { kind: Kind.Bytes, value: new Uint8Array(Buffer.from(content, "base64")) };
    case "listValue":
      return { kind: Kind.List, elements: (content.values ?? []).map(celValue) };
    case "mapValue":
      return {
        kind: Kind.Map,
        entries: (content.entries ?? []).map(({ key, value }) => [celValue(key), celValue(value)]),
      };
    default:
      return evaluate(
        `${content["@type"].endsWith("Duration") ? "duration" : "timestamp"}("${content.value}")`,
      );
  }
}

function typeOf(json) {
  const [[field, content]] = Object.entries(json);
  switch (field) {
    case "primitive":
      return namedType(content.toLowerCase().replace("64", ""));
    case "null":
      return namedType("null_type");
    case "listType":
      return listType(typeOf(content.elemType));
    case "mapType":
      return mapType(typeOf(content.keyType), typeOf(content.valueType));
    case "abstractType":
      return namedType(content.name, ...content.parameterTypes.map(typeOf));
    case "wellKnown":
      return namedType(`google.protobuf.${content === "DURATION" ? "Duration" : "Timestamp"}`);
    case "messageType":
    case "typeParam":
      return namedType(content);
    default:
      return DYN;
  }
}

function environmentOf({ typeEnv = [], bindings = {}, container, disableCheck }) {
  const declarations = new Map();
  const functions = new Map();
  const declare = (name, type) => {
    const bound = bindings[name] ? celValue(bindings[name].value) : { kind: Kind.Null };
    declarations.set(name, {
      value: (span) => makeNode(Op.Memo, [constantNode(bound, span)], type, span),
    });
  };
  for (const name of Object.keys(bindings)) declare(name, DYN);
  for (const { name, ident, function: declared } of typeEnv) {
    if (ident) declare(name, typeOf(ident.type));
    // These cases only check types, so any opcode will do.
    else
      functions.set(
        name,
        declared.overloads.map((one) => ({
          op: Op.TypeOf,
          isMethod: false,
          parameters: one.params.map(typeOf),
          result: typeOf(one.resultType),
        })),
      );
  }
  return { declarations, functions, container, unchecked: disableCheck };
}

/** A map's order is no part of its value. Protobuf JSON loses the sign of zero. */
function normalized(value) {
  if (value.kind === Kind.List) return value.elements.map(normalized);
  if (value.kind === Kind.Map) return new Set(value.entries.map((entry) => entry.map(normalized)));
  return value.kind === Kind.Double ? { ...value, value: value.value + 0 } : value;
}

/** Returns why the case fails, if it does. */
export function failureOf(test, folding) {
  const problems = [];
  const node = check(test.expr, environmentOf(test), problems);
  const expectsError = test.evalError || test.anyEvalErrors;
  if (!node) return `does not compile: ${problems[0].message}`;
  const { deducedType, result } = test.typedResult ?? {};
  if (deducedType && !isDeepStrictEqual(node.type, typeOf(deducedType)))
    return `has type ${JSON.stringify(node.type)}`;
  if (test.checkOnly) return undefined;
  const actual = evaluateClosed(folding ? fold(node) : node);
  const passed = expectsError
    ? actual.kind === Kind.Error
    : isDeepStrictEqual(
        normalized(actual),
        normalized(celValue(test.value ?? result ?? { boolValue: true })),
      );
  return passed
    ? undefined
    : `gives ${JSON.stringify(actual, (_, part) => (typeof part === "bigint" ? `${part}` : part))}`;
}
