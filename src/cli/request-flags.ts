import { isUtf8 } from "node:buffer";
import { parse } from "yaml";
import { readBytes } from "../node/files.js";
import { headersOf } from "../simulator/header-lines.js";
import type { Request } from "../simulator/request.js";
import { INVALID_BYTE, JSON_TYPE } from "../simulator/request.js";
import { requestSchema, standInsSchema } from "../simulator/request-schema.js";
import type { StandIns } from "../simulator/stand-ins/stand-in.js";
import { UserError } from "../source/diagnostic.js";
import { validated } from "../source/validate.js";

export interface RequestFlags {
  readonly url?: string;
  readonly request?: string;
  readonly header?: readonly string[];
  readonly body?: string;
  readonly jsonBody?: string;
  readonly source?: string;
  readonly time?: string;
  readonly metadata?: readonly string[];
  readonly attribute?: readonly string[];
  readonly filter?: readonly string[];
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

/** Keeps what the filter would refuse: a byte order mark, and bytes that are not UTF-8. */
function textIn(bytes: Buffer): string {
  const text = bytes.toString();
  return isUtf8(bytes) ? text : text.replaceAll("\ufffd", INVALID_BYTE);
}

/** As in curl, `@` starts the name of a file. */
function bodyOf(written: string | undefined): string | undefined {
  return written?.startsWith("@") ? textIn(readBytes(written.slice(1))) : written;
}

export function requestOf({
  url,
  request: method,
  header,
  body,
  jsonBody,
  source,
  time,
  metadata,
  attribute,
  filter,
}: RequestFlags): [Request, StandIns] {
  const request = {
    url,
    method,
    headers: { ...(jsonBody !== undefined && { "content-type": JSON_TYPE }), ...headersOf(header) },
    body: bodyOf(jsonBody ?? body),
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
