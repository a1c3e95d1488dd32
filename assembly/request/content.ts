import { Collection } from "../cel/collection";
import { UNREADABLE, unknownValue } from "../cel/errors";
import { stringValue, Value } from "../cel/value";
import { MCP_FIELDS, McpField } from "../format/attributes";
import { allocateZeroed } from "../memory/arena";
import { between, EMPTY, equal, peekAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Char, lowerCase } from "../wire/ascii";

/** The ways in which rules read a body. Each is also the cause of an unknown. */
export enum BodyPart {
  None,
  Json,
  Form,
  Mcp,
}

/** A value for each `McpField`. One that is not set is empty. */
@unmanaged
export class McpMessage {
  static create(): McpMessage {
    return changetype<McpMessage>(allocateZeroed(MCP_FIELDS * sizeof<Value>()));
  }

  get(field: McpField): Value {
    const value = load<Value | null>(changetype<usize>(this) + field * sizeof<Value>());
    if (value) return value;
    return field === McpField.Arguments ? Collection.map(0).asMap() : stringValue(EMPTY);
  }

  set(field: McpField, value: Value | null): void {
    store<Value | null>(changetype<usize>(this) + field * sizeof<Value>(), value);
  }
}

@unmanaged
export class Content {
  /** NO_SUCH_KEY for a request with no body. */
  json: Value | null;
  form: Value | null;
  /** Several for a batch. A request with no body has one, which is empty. */
  messages: Vector<McpMessage> | null;
  /** Of the one JSON-RPC request that the body holds. */
  id: Value | null;
}

export function bodyValue(content: Content | null, part: BodyPart): Value {
  let value: Value | null = null;
  if (content) value = part === BodyPart.Json ? content.json : content.form;
  return value ? value : unknownValue(part);
}

/** How a request's path lies to that of the MCP server. */
export enum Nearness {
  Apart,
  /** Below it, or in another letter case. Some servers take that for their own path, and others do not. */
  Near,
  Same,
}

/** `own` has no trailing slash, and one in `path` does not count. */
export function nearnessOf(path: Slice, own: Slice): Nearness {
  const size = sizeOf(own);
  const next = peekAt(path, size);
  if (sizeOf(path) < size || (next >= 0 && next !== Char.Slash)) return Nearness.Apart;
  const start = between(path, 0, size);
  if (sizeOf(path) <= size + 1 && equal(start, own)) return Nearness.Same;
  return size > 0 && equal(lowerCase(start), lowerCase(own)) ? Nearness.Near : Nearness.Apart;
}

export function mcpValue(
  content: Content | null,
  message: i32,
  field: McpField,
  nearness: Nearness,
): Value {
  if (nearness === Nearness.Apart) return McpMessage.create().get(field);
  if (nearness === Nearness.Near) return UNREADABLE;
  const messages = content ? content.messages : null;
  return messages ? messages.at(message).get(field) : unknownValue(BodyPart.Mcp);
}
