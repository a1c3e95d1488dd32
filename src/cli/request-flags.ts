import { parse } from "yaml";
import { HEADER_NAME } from "../model/fields.js";
import type { Request } from "../simulator/request.js";
import { requestSchema, standInsSchema } from "../simulator/request-schema.js";
import type { StandIns } from "../simulator/stand-ins/stand-in.js";
import { UserError } from "../source/diagnostic.js";
import { validated } from "../source/validate.js";

export interface RequestFlags {
  readonly url?: string;
  readonly request?: string;
  readonly header?: readonly string[];
  readonly source?: string;
  readonly time?: string;
  readonly metadata?: readonly string[];
  readonly attribute?: readonly string[];
  readonly filter?: readonly string[];
}

function headersOf(lines: readonly string[] = []): Record<string, string[]> {
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(line) ?? [];
    if (!HEADER_NAME.test(name))
      throw new UserError(`the header ${JSON.stringify(line)} must be written as 'name: value'`);
    headers.set(name.toLowerCase(), [...(headers.get(name.toLowerCase()) ?? []), value.trim()]);
  }
  return Object.fromEntries(headers);
}

function settingsOf(flag: string, settings: readonly string[] = []): Record<string, unknown> {
  const entries = settings.map((setting) => {
    const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
    try {
      if (name) return [name, parse(value, { logLevel: "error" })];
    } catch {}
    throw new UserError(`${flag} takes NAME=VALUE, with the value in YAML or JSON`);
  });
  return Object.fromEntries(entries);
}

export function requestOf({
  url,
  request: method,
  header,
  source,
  time,
  metadata,
  attribute,
  filter,
}: RequestFlags): [Request, StandIns] {
  const request = {
    url,
    method,
    headers: headersOf(header),
    source,
    time,
    metadata: settingsOf("--metadata", metadata),
    attributes: settingsOf("--attribute", attribute),
  };
  return [
    validated(request, requestSchema),
    validated(settingsOf("--filter", filter), standInsSchema),
  ];
}
