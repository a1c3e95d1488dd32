// Reads the JSON-RPC messages of a body, for the `mcp` attributes.

import { bodyFault, noteBodyFault } from "../body/faults";
import { contentFor, jsonIn } from "../body/parts";
import { Collection, collectionOf } from "../cel/collection";
import { stringValue, Value } from "../cel/value";
import { McpField } from "../format/attributes";
import { BodyFault } from "../format/body-fault";
import { MAX_MCP_MESSAGES } from "../format/limits";
import { Kind } from "../format/program";
import {
  after,
  EMPTY,
  equal,
  equalsAscii,
  literal,
  Slice,
  sizeOf,
  startsWith,
} from "../memory/slice";
import { Vector } from "../memory/vector";
import { McpMessage } from "../request/content";
import { METHOD, Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { ARGUMENTS, METHOD_KEY, memberOf, NAME, PARAMS, requiredText, URI } from "./members";
import { mirrorsAgree } from "./mirrors";
import { isNormalUri } from "./uri";

export const TOOLS_CALL = literal("tools/call");
const JSONRPC = literal("jsonrpc");
const ID = literal("id");
const RESULT_KEY = literal("result");
const ERROR_KEY = literal("error");
const REF = literal("ref");
const NOTIFICATIONS = literal("notifications");
const SUBSCRIPTIONS = literal("resourceSubscriptions");
const RESOURCES = literal("resources/");

function setResource(message: McpMessage, uri: Value | null): void {
  const text = requiredText(uri);
  if (!isNormalUri(text.bytes)) noteBodyFault(BodyFault.OddUri);
  message.set(McpField.Resource, text);
}

function setCall(message: McpMessage, field: McpField, params: Value | null): void {
  const given = memberOf(params, ARGUMENTS);
  if (given && given.kind !== Kind.Map) noteBodyFault(BodyFault.NotMcp);
  message.set(field, requiredText(memberOf(params, NAME)));
  message.set(McpField.Arguments, given);
}

function setReference(message: McpMessage, reference: Value | null): void {
  const name = memberOf(reference, NAME);
  const uri = memberOf(reference, URI);
  if ((name !== null) === (uri !== null)) noteBodyFault(BodyFault.NotMcp);
  else if (name) message.set(McpField.Prompt, requiredText(name));
  else setResource(message, uri);
}

function namesResource(method: Slice): bool {
  const verb = startsWith(method, RESOURCES) ? after(method, sizeOf(RESOURCES)) : EMPTY;
  return (
    equalsAscii(verb, "read") || equalsAscii(verb, "subscribe") || equalsAscii(verb, "unsubscribe")
  );
}

function messageWith(method: Value, messages: Vector<McpMessage>): McpMessage {
  const message = McpMessage.create();
  message.set(McpField.Method, method);
  messages.push(message);
  if (messages.length > MAX_MCP_MESSAGES) noteBodyFault(BodyFault.TooManyValues);
  return message;
}

/** To the rules, it is one message for each resource. Returns false if it names none. */
function addSubscriptions(method: Value, params: Value | null, messages: Vector<McpMessage>): bool {
  const uris = memberOf(memberOf(params, NOTIFICATIONS), SUBSCRIPTIONS);
  if (uris && uris.kind !== Kind.List) noteBodyFault(BodyFault.NotMcp);
  if (!uris || bodyFault()) return false;
  for (let i = 0; i < collectionOf(uris).size && !bodyFault(); i++)
    setResource(messageWith(method, messages), collectionOf(uris).at(i));
  return collectionOf(uris).size > 0;
}

function addRequest(method: Value, params: Value | null, messages: Vector<McpMessage>): void {
  const name = method.bytes;
  if (params && params.kind !== Kind.Map) noteBodyFault(BodyFault.NotMcp);
  if (equalsAscii(name, "subscriptions/listen") && addSubscriptions(method, params, messages))
    return;
  const message = messageWith(method, messages);
  if (equal(name, TOOLS_CALL)) setCall(message, McpField.Tool, params);
  else if (equalsAscii(name, "prompts/get")) setCall(message, McpField.Prompt, params);
  else if (namesResource(name)) setResource(message, memberOf(params, URI));
  else if (equalsAscii(name, "completion/complete")) setReference(message, memberOf(params, REF));
}

/** A message that has a method is judged by it, with an id or without. */
function addMessage(json: Value, headers: HeaderList, messages: Vector<McpMessage>): void {
  const method = memberOf(json, METHOD_KEY);
  const isResponse = memberOf(json, RESULT_KEY) !== null || memberOf(json, ERROR_KEY) !== null;
  const isJsonRpc = equalsAscii(requiredText(memberOf(json, JSONRPC)).bytes, "2.0");
  if (!isJsonRpc || isResponse === (method !== null)) noteBodyFault(BodyFault.NotMcp);
  if (method) addRequest(requiredText(method), memberOf(json, PARAMS), messages);
  else messageWith(stringValue(EMPTY), messages);
  if (!bodyFault() && !mirrorsAgree(headers, json)) noteBodyFault(BodyFault.MirrorDiffers);
}

function idOf(json: Value): Value | null {
  const id = json.kind === Kind.Map && memberOf(json, METHOD_KEY) ? memberOf(json, ID) : null;
  return id && (id.isString || id.isNumber) ? id : null;
}

/** The request must be refused if this notes a fault. */
export function showMessages(request: Request, text: Slice, soughtKeys: Collection): void {
  const content = contentFor(request);
  const messages = Vector.create<McpMessage>(1);
  if (sizeOf(text) === 0 && !equalsAscii(request.headers.get(METHOD), "POST"))
    messages.push(McpMessage.create());
  else {
    const json = jsonIn(text, null, soughtKeys);
    if (bodyFault()) return;
    content.id = idOf(json);
    if (json.kind !== Kind.List) addMessage(json, request.headers, messages);
    for (let i = 0; json.kind === Kind.List && i < collectionOf(json).size && !bodyFault(); i++)
      addMessage(collectionOf(json).at(i), request.headers, messages);
  }
  if (messages.length === 0) noteBodyFault(BodyFault.NotMcp);
  if (bodyFault()) return;
  content.messages = messages;
  request.lastMessage = messages.length - 1;
}
