// Requests that may be what a solution describes. Only a replay says whether one is.

import { isTunnel, type Request } from "../../simulator/request.js";
import type { StandIns } from "../../simulator/stand-ins/stand-in.js";
import { isMapping } from "../../source/yaml.js";
import type { Solution } from "../solver/solver.js";
import type { Head } from "../symbolic/request.js";
import type { Translator } from "../symbolic/translator.js";
import { disguises, METHOD_OVERRIDE, merged, withReadings } from "./disguises.js";

const HOURS_IN_A_WEEK = 168;
const HOUR = 3_600_000;
/** A Monday, from which times are tried where the solver does not model them. */
const FIRST_TIME = Date.UTC(2027, 0, 4);
const OWN_NAMESPACE = "celgate";

function encoded(text: string): string {
  return text.replace(/\p{Cs}|[^\p{Cs}]+/gu, (part) =>
    /\p{Cs}/u.test(part) ? "%FF" : encodeURIComponent(part),
  );
}

function fromHead(head: Head, solution: Solution, variant: number): Request {
  const all = head.headers.valueIn(solution, variant) ?? {};
  const {
    ":path": path = "/",
    ":authority": host = "localhost",
    ":scheme": scheme = "http",
    ":method": method = "GET",
    ...headers
  } = all;
  const pairs = (map: Head["cookies"], encode: (text: string) => string): string[] =>
    Object.entries(map.valueIn(solution, variant) ?? {}).map((pair) => pair.map(encode).join("="));
  const [query, cookies] = [pairs(head.parameters, encoded), pairs(head.cookies, String)];
  if (cookies.length)
    headers.cookie = [...cookies, ...(headers.cookie?.includes("=") ? [headers.cookie] : [])].join(
      "; ",
    );
  const target = query.length
    ? `${path}${path.includes("?") ? "&" : "?"}${query.join("&")}`.replace("?&", "?")
    : path;
  const isPlain = /^[\w.:[\]-]+$/.test(host) && target !== "*";
  const origin = `${/^[a-z][a-z\d+.-]*$/.test(scheme) ? scheme : "http"}://${isPlain ? host : "localhost"}`;
  return {
    url: target === "*" ? target : origin + target,
    method: target ? method : "CONNECT",
    headers: {
      ...(!isPlain && { host }),
      ...(!target && ":method" in all && method !== "CONNECT" && { [METHOD_OVERRIDE]: method }),
      ...Object.fromEntries(Object.entries(headers).filter(([name]) => !name.startsWith(":"))),
    },
  };
}

function fromProperties(
  { properties }: Translator,
  solution: Solution,
  variant: number,
): Partial<Request> {
  const values = Array.from(
    properties.known,
    ([name, unknown]) => [name, unknown.valueIn(solution, variant) ?? null] as const,
  );
  const {
    "metadata[]": short,
    metadata: long,
    "request.time": time,
    "source.ip": source,
    "destination.ip": destination,
    ...attributes
  } = Object.fromEntries(values);
  const entries = (map: unknown): [string, unknown][] => Object.entries(map ?? {});
  const plain = entries(short).filter(([, value]) => !isMapping(value));
  const namespaces = [
    ...(plain.length ? [[OWN_NAMESPACE, Object.fromEntries(plain)] as const] : []),
    ...entries(short),
    ...entries(long),
  ];
  const withPort = (ip: unknown): unknown =>
    ip && (String(ip).includes(":") ? `[${ip}]:80` : `${ip}:80`);
  const metadata = Object.fromEntries(
    namespaces.filter(([, value]) => isMapping(value)),
  ) as Request["metadata"];
  return {
    source: source ? String(source) : undefined,
    time: typeof time === "string" ? time : undefined,
    metadata: entries(metadata).length ? metadata : undefined,
    attributes: {
      ...(source === null && { "source.address": null }),
      ...((destination || destination === null) && {
        "destination.address": withPort(destination),
      }),
      ...attributes,
    },
  };
}

function* requestsOf(
  translator: Translator,
  solution: Solution,
  variant: number,
  triesTimes: boolean,
): Generator<Request> {
  const properties = fromProperties(translator, solution, variant);
  const heads = Array.from(translator.heads.values(), (head) => ({
    ...fromHead(head, solution, variant),
    ...properties,
  }));
  if (translator.hasSeveralReadings) yield* withReadings(heads);
  for (const request of heads) {
    // The empty text is the shortest path, but seldom the only one that will do.
    if (isTunnel(request)) yield { url: `${request.url}/`, ...properties };
    yield request;
    if (!translator.isUsual)
      yield* [
        ...disguises(request),
        ...heads.flatMap((other) => (other === request ? [] : merged(request, other))),
      ];
    for (let hour = 0; triesTimes && request.time && hour < HOURS_IN_A_WEEK; hour++)
      yield { ...request, time: new Date(FIRST_TIME + hour * HOUR).toISOString() };
  }
}

/** The solver prefers GET where any method will do, and with a body POST reads better. */
function withBodies(request: Request, bodies: readonly Partial<Request>[]): Request[] {
  return bodies.flatMap((body, i) => [
    ...(i > 0 && request.method === "GET" ? [{ ...request, ...body, method: "POST" }] : []),
    { ...request, ...body },
  ]);
}

/** Each comes with stand-ins for the filters that accept, allow or fail. */
export function* examplesOf(
  translator: Translator,
  solution: Solution,
): Generator<[Request, StandIns]> {
  const { peers, filters, gaps, body } = translator;
  const hasGaps = [...solution.literals.keys()].some((leaf) => gaps.has(leaf));
  for (const variant of hasGaps ? [0, 1] : [0]) {
    const standIns = filters.standInsFor(solution, variant);
    const bodies = body.valuesIn(solution, variant);
    for (const head of requestsOf(translator, solution, variant, hasGaps && variant === 0)) {
      const request = filters.withRefusedCredentials(
        peers.complete(head, solution, variant),
        solution,
      );
      for (const one of withBodies(request, bodies)) yield [one, standIns];
    }
  }
}
