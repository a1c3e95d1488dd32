import { HttpStatus } from "../../../assembly/format/http-status.js";
import {
  bodyTextOf,
  bytesOf,
  isTunnel,
  methodOf,
  type Request,
  URL_PARTS,
} from "../../simulator/request.js";
import type { StandIn, StandIns } from "../../simulator/stand-ins/stand-in.js";

/** A request that shows something, and has been replayed. */
export interface Example {
  readonly request: Request;
  readonly filters: StandIns;
  readonly curl: string;
  /** What else must be so, which a client cannot arrange. */
  readonly given: readonly string[];
}

/** curl sends these unless told not to. */
const CURL_HEADERS = ["accept", "user-agent"];

/** The text as one word of a shell's command. */
export function shellWord(text: string): string {
  if (/^[\w%+,./:=@-]+$/.test(text)) return text;
  if (!/[\p{Cc}\p{Cs}]/u.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  return `$'${bytesOf(text).replace(/[^ -~]|['\\]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`)}'`;
}

function curlLine(request: Request, read: readonly string[]): string {
  const { url, headers = {} } = request;
  const [method, body] = [methodOf(request), bodyTextOf(request)];
  const implied = methodOf({ ...request, method: undefined });
  const [, scheme = "http", host = "localhost", path = ""] = URL_PARTS.exec(url) ?? [];
  const target = isTunnel(request) ? host : path;
  const isHttp = /^https?$/.test(scheme);
  const origin = `${isHttp ? scheme : "http"}://${host}`;
  const lines = Object.entries(headers).flatMap(([name, values]) =>
    [values].flat().map((value) => (value ? `${name}: ${value}` : `${name};`)),
  );
  const unwanted = CURL_HEADERS.filter((name) => read.includes(name) && !(name in headers)).map(
    (name) => `${name}:`,
  );
  const isPlain = /^\/[\w%/.~=&?:;@+,!$'()*-]*$/.test(target) && !/\/\.\.?(\/|\?|$)/.test(target);
  const words = [
    ...(method === implied ? [] : method === "HEAD" ? ["-I"] : ["-X", method]),
    ...(isHttp ? [] : ["--http2-prior-knowledge", "-H", `:scheme: ${scheme}`]),
    ...[...lines, ...unwanted].flatMap((line) => ["-H", line]),
    ...(body === undefined ? [] : [request.json === undefined ? "--data-raw" : "--json", body]),
    ...(isPlain ? [origin + target] : ["--request-target", target, origin]),
  ];
  return ["curl", ...words.map(shellWord)].join(" ");
}

function factOf(
  name: string,
  { claims, key, user, unavailable, status, metadata, headers }: StandIn,
): string {
  if (claims) return `it has a credential for ${name}, with the claims ${JSON.stringify(claims)}`;
  if (key !== undefined) return `it has the key ${key} of ${name}`;
  if (user !== undefined) return `it has the password of ${JSON.stringify(user)} for ${name}`;
  if (unavailable) return `the service of ${name} is down`;
  if (status === HttpStatus.Forbidden) return `the service of ${name} denies`;
  const details = metadata ?? headers;
  return `the service of ${name} allows${details ? `, with ${JSON.stringify(details)}` : ""}`;
}

/** `read` names the headers that the policies read. */
export function exampleOf(request: Request, filters: StandIns, read: readonly string[]): Example {
  const { source, time, metadata, attributes = {} } = request;
  const facts = { "source.ip": source, "request.time": time, metadata, ...attributes };
  const given = [
    ...Object.entries(facts).flatMap(([name, value]) =>
      value === undefined ? [] : `${name} is ${value === null ? "absent" : JSON.stringify(value)}`,
    ),
    ...Object.entries(filters).map(([name, standIn]) => factOf(name, standIn)),
  ];
  return { request, filters, curl: curlLine(request, read), given };
}
