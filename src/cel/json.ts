import { Kind, Op } from "../../assembly/format/program.js";
import { toBase64 } from "../bytes/encodings.js";
import { constantNode, makeNode, textOf } from "./node.js";
import { STRING } from "./types.js";
import type { Value } from "./value.js";
import { evaluateClosed } from "./wasm-vm.js";

const span = { start: 0, end: 0 };

function asText(value: Value): string {
  return (
    textOf(
      constantNode(
        evaluateClosed(makeNode(Op.ToString, [constantNode(value, span)], STRING, span)),
        span,
      ),
    ) ?? ""
  );
}

/** A value as JSON text. Integers keep all their digits, and what JSON lacks becomes a string. */
export function toJson(value: Value): string {
  switch (value.kind) {
    case Kind.Null:
      return "null";
    case Kind.Bool:
    case Kind.Int:
    case Kind.Uint:
      return String(value.value);
    case Kind.Double:
      return JSON.stringify(Number.isFinite(value.value) ? value.value : String(value.value));
    case Kind.String:
    case Kind.Type:
      return JSON.stringify(value.value);
    case Kind.Bytes:
      return JSON.stringify(toBase64(value.value));
    case Kind.Optional:
      return value.content ? toJson(value.content) : "null";
    case Kind.List:
      return `[${value.elements.map(toJson).join(",")}]`;
    case Kind.Map:
      return `{${value.entries.map(([key, item]) => `${JSON.stringify(asText(key))}:${toJson(item)}`).join(",")}}`;
    default:
      return JSON.stringify(asText(value));
  }
}
