// The headers that repeat a part of a message, for proxies that read no body. They came with MCP's revision of 2026.

import { isWrittenAs } from "../body/query";
import { loosely } from "../body/spellings";
import { Collection, collectionOf } from "../cel/collection";
import { Value } from "../cel/value";
import { Kind } from "../format/program";
import { spend } from "../memory/budget";
import { beforeSeparator } from "../memory/search";
import {
  after,
  between,
  EMPTY,
  endsWith,
  equal,
  equalsAscii,
  literal,
  MISSING,
  Slice,
  sizeOf,
  startsWith,
} from "../memory/slice";
import { Char } from "../wire/ascii";
import { decodeBase64 } from "../wire/base64";
import { HeaderList, withHyphens } from "../wire/header-list";
import { ARGUMENTS, METHOD_KEY, memberOf, NAME, PARAMS, URI } from "./members";

export const MCP_METHOD = literal("mcp-method");
export const MCP_NAME = literal("mcp-name");
const MCP_PARAM = literal("mcp-param-");
const MCP_VERSION = literal("mcp-protocol-version");
const MCP = literal("mcp");
const META = literal("_meta");
const VERSION_KEY = literal("io.modelcontextprotocol/protocolVersion");
const TASK_ID = literal("taskId");
const BASE64_START = literal("=?base64?");
const BASE64_END = literal("?=");

/** MISSING if its base64 is broken. */
function decoded(value: Slice): Slice {
  const end = sizeOf(value) - sizeOf(BASE64_END);
  const isEncoded =
    startsWith(value, BASE64_START) && endsWith(value, BASE64_END) && end >= sizeOf(BASE64_START);
  return isEncoded ? decodeBase64(between(value, sizeOf(BASE64_START), end)) : value;
}

function mirrors(value: Slice, member: Value | null): bool {
  return value !== MISSING && isWrittenAs(member, value);
}

/** The member that `mcp-name` repeats. */
function nameIn(json: Value): Value | null {
  const method = memberOf(json, METHOD_KEY);
  const family = method ? beforeSeparator(method.bytes, Char.Slash) : EMPTY;
  let key = NAME;
  if (equalsAscii(family, "resources")) key = URI;
  else if (equalsAscii(family, "tasks")) key = TASK_ID;
  return memberOf(memberOf(json, PARAMS), key);
}

/** What a search of the arguments has found. */
enum Found {
  /** An argument with the header's value. */
  Value = 1,
  /** An argument with the header's name. */
  Name = 2,
  Both = 4,
}

function search(holder: Value | null, name: Slice, value: Slice): Found {
  let found = 0;
  if (!holder || holder.kind !== Kind.Map) return found;
  const members = collectionOf(holder);
  for (let i = 0; i < members.size && spend(1); i++) {
    const isNamed = equal(loosely(members.at(i).bytes), name);
    if (isNamed) found |= Found.Name;
    if (mirrors(value, members.valueAt(i))) found |= isNamed ? Found.Both : Found.Value;
    found |= search(members.valueAt(i), name, value);
  }
  return found;
}

/**
 * Only the tool's schema says which argument an `mcp-param-` header repeats. So it must agree with the argument
 * of its name, or with some argument if none has that name.
 */
function isArgument(json: Value, name: Slice, value: Slice): bool {
  const given = memberOf(memberOf(json, PARAMS), ARGUMENTS);
  const own = given && given.kind === Kind.Map ? collectionOf(given) : Collection.map(0);
  const wanted = loosely(name);
  for (let i = 0; i < own.size && spend(1); i++)
    if (equal(loosely(own.at(i).bytes), wanted) && !mirrors(value, own.valueAt(i))) return false;
  const found = search(given, wanted, value);
  return (found & Found.Both) !== 0 || found === Found.Value;
}

function agrees(name: Slice, value: Slice, json: Value): bool {
  if (equal(name, MCP_METHOD)) return mirrors(value, memberOf(json, METHOD_KEY));
  if (equal(name, MCP_NAME)) return mirrors(decoded(value), nameIn(json));
  if (startsWith(name, MCP_PARAM))
    return isArgument(json, after(name, sizeOf(MCP_PARAM)), decoded(value));
  if (!equal(name, MCP_VERSION)) return true;
  const version = memberOf(memberOf(memberOf(json, PARAMS), META), VERSION_KEY);
  return !version || mirrors(value, version);
}

/** Each line of each such header is compared, in any spelling of its name. */
export function mirrorsAgree(headers: HeaderList, json: Value): bool {
  for (let i = 0; i < headers.length; i++) {
    const name = headers.nameAt(i);
    if (startsWith(name, MCP) && !agrees(withHyphens(name), headers.valueAt(i), json)) return false;
  }
  return true;
}
