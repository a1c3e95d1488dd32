import { HEADER_NAME } from "../policy/fields.js";
import type { Header } from "../policy/model.js";
import { UserError } from "../source/diagnostic.js";

/** A request as Envoy would hand it to the filter. */
export interface SimulatedRequest {
  /** Pseudo-headers included. Each character stands for one byte. */
  readonly headers: readonly Header[];
  /** Milliseconds since 1970; now, if left out. */
  readonly time?: number;
  /** By dotted path. */
  readonly properties?: Readonly<Record<string, Uint8Array>>;
}

/** Not `new URL`, which would resolve the very spellings that a user wants to try. */
const URL_PARTS = /^(https?):\/\/([^/?#]+)([^#]*)/i;
const CLIENT_PORT = 50_000;

function bytesOf(text: string): string {
  return Buffer.from(text).toString("latin1");
}

function int64(value: number | bigint): Uint8Array {
  return new Uint8Array(BigInt64Array.of(BigInt(value)).buffer);
}

function parseHeader(line: string): Header {
  const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(line) ?? [];
  if (!HEADER_NAME.test(name))
    throw new UserError(`the header ${JSON.stringify(line)} must be written as 'name: value'`);
  return [name.toLowerCase(), bytesOf(value.trim())];
}

/** What curl would send from this machine, given these options. */
export function requestFor(
  url: string,
  method: string,
  headerLines: readonly string[],
): SimulatedRequest {
  const [, scheme, authority = "", target = ""] = URL_PARTS.exec(url) ?? [];
  if (!scheme)
    throw new UserError(
      `the URL ${JSON.stringify(url)} must start with http:// or https:// and a host`,
    );
  const given = headerLines.map(parseHeader);
  const port = Number(/:(\d+)$/.exec(authority)?.[1] ?? (/s$/i.test(scheme) ? 443 : 80));
  return {
    headers: [
      [":authority", given.find(([name]) => name === "host")?.[1] ?? bytesOf(authority)],
      [":path", bytesOf(target.startsWith("/") ? target : `/${target}`)],
      [":method", method],
      [":scheme", scheme.toLowerCase()],
      ...given.filter(([name]) => name !== "host"),
    ],
    properties: {
      "request.time": int64(BigInt(Date.now()) * 1_000_000n),
      "request.protocol": Buffer.from("HTTP/1.1"),
      "source.address": Buffer.from(`127.0.0.1:${CLIENT_PORT}`),
      "source.port": int64(CLIENT_PORT),
      "destination.address": Buffer.from(`127.0.0.1:${port}`),
      "destination.port": int64(port),
      "connection.mtls": Uint8Array.of(0),
      "connection.requested_server_name": Buffer.alloc(0),
      metadata: Buffer.alloc(0),
    },
  };
}
