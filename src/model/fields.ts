// Schemas for the kinds of value that recur in policy files and manifests.

import { z } from "zod";
import { ipVersion } from "../bytes/ip.js";

export const HEADER_NAME = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;

/** Envoy frames the message by these, whatever a rule or a filter says. */
export const FRAMING_HEADERS: readonly string[] = [
  "content-length",
  "transfer-encoding",
  "connection",
  "upgrade",
  "te",
];

export const headerName = z.string().regex(HEADER_NAME, "is not a valid header name");

export const writableHeaderName = headerName.refine(
  (name) => !["host", ...FRAMING_HEADERS].includes(name.toLowerCase()),
  "belongs to Envoy, and cannot be set or removed",
);

export const headerValue = z
  .string()
  .regex(/^(?:\t|\P{Cc})*$/u, "must not hold a line break or another control character");

export function headerMap<Value extends z.ZodType>(
  value: Value,
): z.ZodRecord<typeof writableHeaderName, Value> {
  return z.record(writableHeaderName, value).superRefine((headers, context) => {
    const seen = new Set<string>();
    for (const name of Object.keys(headers)) {
      if (seen.has(name.toLowerCase()))
        context.addIssue({
          code: "custom",
          path: [name],
          message: "is given twice, as header names ignore case",
        });
      seen.add(name.toLowerCase());
    }
  });
}

/** YAML reads `true` and `1` as a boolean and a number; they are CEL all the same. */
export const expression = z.union([z.string(), z.boolean(), z.number()]);

/** A header's name, in which `*` stands for any characters. */
export const headerGlobs = z.array(headerName.toLowerCase());

export const httpStatus = z.int().min(200).max(599);

const UNIT_MILLISECONDS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
};
const MAX_DURATION_HOURS = 500;

function millisecondsOf(text: string): number {
  const parts = [...text.matchAll(/([\d.]+)([^\d.]+)/g)];
  return Math.ceil(
    parts.reduce(
      (sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MILLISECONDS[unit] ?? 0),
      0,
    ),
  );
}

const DURATION_MESSAGE = "must be a duration with its unit, such as `200ms` or `1m30s`";

/** A duration as Go writes it, which gives milliseconds. */
export function durationUpTo(hours: number): z.ZodType<number, string | number> {
  return z
    .union([
      z.string().regex(/^(0|((\d+(\.\d*)?|\.\d+)(ns|us|µs|ms|s|m|h))+)$/, DURATION_MESSAGE),
      z.number().refine((number) => number === 0, DURATION_MESSAGE),
    ])
    .transform((written) => millisecondsOf(String(written)))
    .refine((milliseconds) => milliseconds <= hours * 3_600_000, `must be at most ${hours}h`);
}

export const duration = durationUpTo(MAX_DURATION_HOURS);

export const pathPrefix = z.string().regex(/^\/[!-~]*$/, "must start with `/`, and hold no space");

/** The name of a rule or a filter. */
export const label = z
  .string()
  .min(1)
  .max(200)
  .regex(/^\P{Cc}*$/u, "must not hold a control character");

export function lowerCaseNames(headers: Readonly<Record<string, string>> = {}): [string, string][] {
  return Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
}

const HOST = /^(\[[\da-f:.]+\]|[\w-]+(\.[\w-]+)*\.?)$/i;
/** A placeholder as shells, Kubernetes, Helm and people write it. */
const PLACEHOLDER = /\$\{[^}]*\}|\$\([^)]*\)|\$\w+|\{\{.*?\}\}|\{\w+\}|<[\w-]+>/;

/** The message for an address that is not valid. A placeholder in its host is named as the cause. */
export function badAddress(text: unknown, otherwise: string): string {
  const [authority = ""] = String(text)
    .replace(/^\w+:\/\//, "")
    .split("/");
  const [placeholder] = PLACEHOLDER.exec(authority) ?? [];
  return placeholder
    ? `has the placeholder \`${placeholder}\`, which was not filled in`
    : otherwise;
}

export function address(isValid: (text: string) => unknown, message: string): z.ZodString {
  return z.string().refine(isValid, { error: ({ input }) => badAddress(input, message) });
}

function parseHttpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) && HOST.test(url.hostname) ? url : undefined;
}

/** A scheme, a host and maybe a port. */
export function parseOrigin(text: string): URL | undefined {
  const url = parseHttpUrl(text);
  return url && url.href === `${url.origin}/` ? url : undefined;
}

export const serverName = address(
  (text) => text === "" || HOST.test(text.replace(/^\*\./, "")) || ipVersion(text),
  "must be a DNS name or an address",
);

export const HTTP_URL_MESSAGE = "must be an http:// or https:// URL, without a user name";

export function isHttpUrl(text: string): boolean {
  const url = parseHttpUrl(text);
  return url !== undefined && !url.username && !url.password;
}

export const httpUrl = address(isHttpUrl, HTTP_URL_MESSAGE);

export const nonEmpty = z.string().min(1);

/** RFC 6749's scope-token. */
export const scopeList = z.array(
  z.string().regex(/^[!#-[\]-~]+$/, "must be one scope, without spaces or quotes"),
);

export const tlsSchema = z.strictObject({
  ca: z.string().optional().describe("A PEM file of roots, in place of the system's."),
  certificate: z.string().optional().describe("A PEM file with the client certificate."),
  key: z.string().optional().describe("A PEM file with its key."),
  serverName: serverName
    .optional()
    .describe("For SNI and verification, in place of the URL's host."),
});

export const threshold = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);

export const flow = z.enum(["continue", "break"]);

export const contextExtensions = z.record(headerValue, headerValue);
