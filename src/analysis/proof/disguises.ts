// Requests that have several readings, made from requests that have one.
import type { Request } from "../../simulator/request.js";

export const METHOD_OVERRIDE = "x-http-method-override";

interface Url {
  readonly origin: string;
  readonly path: string;
  /** With its `?`. */
  readonly query: string;
}

function urlOf({ url }: Request): Url {
  const [, origin = "", path = "", query = ""] = /^([^/]+\/\/[^/]*)(\/[^?]*)(.*)$/s.exec(url) ?? [];
  return { origin, path, query };
}

function spellingsOf(path: string): string[] {
  return [
    `/${path}`,
    path.replace(/[a-z\d]/i, (letter) => `%${letter.charCodeAt(0).toString(16)}`),
    path.replace(/(?<=.)\//g, "%2F"),
    path.replace(/\/(?=[^/]*$)/, "%2F"),
    `/%2F${path.slice(1)}`,
    `${path};a`,
  ];
}

/** Other spellings of its path, for rules that read a path in different ways. */
export function disguises(request: Request): Request[] {
  const { origin, path, query } = urlOf(request);
  return origin ? spellingsOf(path).map((one) => ({ ...request, url: origin + one + query })) : [];
}

/** The headers of two readings at once. */
export function merged(a: Request, b: Request): Request {
  const names = Object.keys({ ...a.headers, ...b.headers });
  const values = (name: string): string[] => [
    ...new Set([a.headers?.[name] ?? [], b.headers?.[name] ?? []].flat()),
  ];
  return { ...a, headers: Object.fromEntries(names.map((name) => [name, values(name)])) };
}

/** A request that is `first` to one server and `second` to another, in all but the path. */
function combined(first: Request, second: Request): Request {
  const [a, b] = [urlOf(first), urlOf(second)];
  const query = [...new Set([a.query, b.query])].filter(Boolean).map((text) => text.slice(1));
  const { headers } = merged(first, second);
  return {
    ...first,
    url: a.origin ? `${a.origin}${a.path}${query.length ? "?" : ""}${query.join("&")}` : first.url,
    headers: {
      ...headers,
      ...(second.method && second.method !== first.method && { [METHOD_OVERRIDE]: second.method }),
    },
  };
}

/** Requests that may have any two of these among their readings, of which the first is as sent. */
export function* withReadings(readings: readonly Request[]): Generator<Request> {
  const asSentLast = readings.toReversed();
  const pairs = asSentLast.flatMap((a) => asSentLast.flatMap((b) => (a === b ? [] : { a, b })));
  yield* pairs.map(({ a, b }) => combined(a, b));
  yield* readings.flatMap(disguises);
  for (const { a, b } of pairs) {
    const both = combined(a, b);
    const { origin, path, query } = urlOf(both);
    yield* disguises(both);
    // A parameter hides the second path from all but the reading that decodes slashes.
    const hidden = urlOf(b).path.replaceAll("/", "%2F");
    if (origin) yield { ...both, url: `${origin}/;${hidden}${path}${query}` };
  }
}
