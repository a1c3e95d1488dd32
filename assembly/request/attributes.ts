import { isCidrSet } from "../cel/cidr-set";
import { Instruction } from "../cel/instruction";
import { stringValue, Value } from "../cel/value";
import { forgetAttributes, resolveAttributesWith } from "../cel/vm";
import {
  AUTH_FIELDS,
  comesFromBody,
  comesFromHeaders,
  MCP_FIELDS,
  namesHeader,
  PrincipalPart,
  SOURCES,
  Source,
  VIEW_BITS,
  VIEW_MASK,
  View,
} from "../format/attributes";
import { Kind } from "../format/program";
import { PathReading, RepeatReading } from "../format/readings";
import { endOfPart } from "../memory/search";
import { between, MISSING, peekAt, Slice } from "../memory/slice";
import { Char, lowerCase } from "../wire/ascii";
import { authValue } from "./auth";
import { clientIp } from "./client-ip";
import { BodyPart, bodyValue, mcpValue, nearnessOf } from "./content";
import { Disputes } from "./disputes";
import { headerLines, headerMap, parameterMap } from "./maps";
import { isMethodName, methodIn } from "./method";
import { COOKIE, cookies, queryOf, queryParameters } from "./parameters";
import { peerNames } from "./peer-names";
import { principal } from "./principal";
import { propertyValue, stringOrAbsent } from "./properties";
import {
  AUTHORITY,
  PATH,
  READINGS,
  READINGS_PER_METHOD,
  READINGS_PER_PATH,
  Request,
} from "./request";

let current = changetype<Request>(0);

resolveAttributesWith(resolve);

/** Makes the VM see this request, in this reading. */
export function selectReading(
  request: Request,
  method: i32,
  path: PathReading,
  repeats: RepeatReading,
): void {
  current = request;
  request.methodReading = method;
  request.pathReading = path;
  request.repeatReading = repeats;
  forgetAttributes();
}

/** Selects the next reading that can differ from those before it. Returns false after the last. */
export function selectNextReading(request: Request): bool {
  const method = request.methodReading;
  if (request.sawRepeat && request.repeatReading < RepeatReading.Last) {
    selectReading(request, method, request.pathReading, request.repeatReading + 1);
    return true;
  }
  for (let path = request.pathReading + 1; path <= PathReading.SlashesDecoded; path++) {
    if (!request.isDistinct(path)) continue;
    selectReading(request, method, path, RepeatReading.Joined);
    return true;
  }
  const others = request.otherMethods;
  const isLastMethod = !others || method === others.length;
  if (isLastMethod && request.message === request.lastMessage) return false;
  if (isLastMethod) request.message++;
  selectReading(request, isLastMethod ? 0 : method + 1, PathReading.AsSent, RepeatReading.Joined);
  return true;
}

export function selectAsSent(request: Request): void {
  request.message = 0;
  selectReading(request, 0, PathReading.AsSent, RepeatReading.Joined);
}

export function selectReadingNumber(request: Request, number: i32): void {
  const path = (number % READINGS_PER_METHOD) / READINGS_PER_PATH;
  const method = (number % READINGS) / READINGS_PER_METHOD;
  request.message = number / READINGS;
  selectReading(request, method, path, number % READINGS_PER_PATH);
}

/** Makes the VM see this authenticator's identity. Returns false if it has not been established. */
export function selectCaller(request: Request, authenticator: i32): bool {
  let caller = request.callers;
  while (caller && caller.authenticator !== authenticator) caller = caller.next;
  if (!caller) return false;
  request.authenticator = authenticator;
  request.auth = caller.auth;
  forgetAttributes();
  return true;
}

function isNumberBelow(operand: Instruction, end: i32): bool {
  return operand.op === Kind.Uint && operand.constant.bits < u64(end);
}

export function isValidAttribute(attribute: Instruction): bool {
  const source = attribute.immediate >> VIEW_BITS;
  if (source >= SOURCES || (attribute.immediate & VIEW_MASK) > View.AsSent) return false;
  if (source === Source.Mcp)
    return (
      attribute.count === 2 &&
      isNumberBelow(attribute.operand(0), MCP_FIELDS) &&
      attribute.operand(1).op === Kind.String
    );
  if (comesFromBody(source) || (!namesHeader(source) && comesFromHeaders(source)))
    return attribute.count === 0;
  if (attribute.count !== 1) return false;
  const operand = attribute.operand(0);
  if (source === Source.ClientIp)
    return operand.op === Kind.Bytes && isCidrSet(operand.constant.bytes);
  if (source !== Source.Auth && source !== Source.Principal) return operand.op === Kind.String;
  const end = source === Source.Auth ? AUTH_FIELDS : PrincipalPart.ServiceAccount + 1;
  return isNumberBelow(operand, end);
}

/** The host in lower case, without port or trailing dots. An IPv6 literal keeps its brackets. */
function hostnameOf(authority: Slice): Slice {
  if (authority === MISSING) return MISSING;
  const literalEnd =
    peekAt(authority, 0) === Char.OpenBracket ? endOfPart(authority, Char.CloseBracket, 0) : 0;
  let end = endOfPart(authority, Char.Colon, literalEnd);
  while (peekAt(authority, end - 1) === Char.Dot) end--;
  return lowerCase(between(authority, 0, end));
}

function noteRead(disputes: Disputes, source: Source, attribute: Instruction): void {
  if (source === Source.Auth) disputes.noteAuth(i32(attribute.operand(0).constant.bits));
  else if (namesHeader(source)) disputes.noteHeader(attribute.operand(0).constant.bytes);
  else if (source === Source.Headers) disputes.noteAllHeaders();
  else if (source === Source.Hostname) disputes.noteHeader(AUTHORITY);
  else if (source === Source.Cookies) disputes.noteHeader(COOKIE);
  else if (comesFromHeaders(source) || source === Source.Mcp) disputes.noteHeader(PATH);
}

function resolve(attribute: Instruction): Value {
  const request = current;
  const source: Source = attribute.immediate >> VIEW_BITS;
  const view: View = attribute.immediate & VIEW_MASK;
  const disputes = request.disputes;
  if (disputes) noteRead(disputes, source, attribute);
  switch (source) {
    case Source.Header: {
      const name = attribute.operand(0).constant.bytes;
      return stringOrAbsent(
        inline.always(isMethodName(name)) ? methodIn(request, view) : request.header(name, view),
      );
    }
    case Source.Headers:
      return headerMap(request, view);
    case Source.Path:
      return stringOrAbsent(request.targetIn(view));
    case Source.UrlPath:
      return stringValue(request.pathIn(view));
    case Source.Query:
      return stringValue(queryOf(request));
    case Source.Hostname:
      return stringOrAbsent(hostnameOf(request.header(AUTHORITY, view)));
    case Source.QueryParams:
      return parameterMap(queryParameters(request), request, view);
    case Source.Auth:
      return authValue(request.auth, i32(attribute.operand(0).constant.bits));
    case Source.Cookies:
      return parameterMap(cookies(request), request, view);
    case Source.ClientIp:
      return clientIp(request, attribute.operand(0).constant.bytes);
    case Source.Principal:
      return principal(request, i32(attribute.operand(0).constant.bits));
    case Source.HeaderLines:
      return headerLines(request, attribute.operand(0).constant.bytes);
    case Source.PeerNames:
      return peerNames(request, attribute.operand(0).constant.bytes);
    case Source.Json:
      return bodyValue(request.content, BodyPart.Json);
    case Source.Form:
      return bodyValue(request.content, BodyPart.Form);
    case Source.Mcp:
      return mcpValue(
        request.content,
        request.message,
        i32(attribute.operand(0).constant.bits),
        nearnessOf(request.pathIn(view), attribute.operand(1).constant.bytes),
      );
    default:
      return propertyValue(request, source, attribute.operand(0).constant.bytes);
  }
}
