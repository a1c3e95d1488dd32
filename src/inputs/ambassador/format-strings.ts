// Envoy's command operators, such as `%REQ(:path)%`, which it expands in `add_auth_headers`.

import type { Node } from "../../cel/node.js";
import { quoted } from "../../cel/unparse.js";
import type { SourceValue } from "../../source/value.js";
import { compileTest } from "./conditions.js";
import { warn } from "./fields.js";
import type { Resource } from "./resource.js";

const OPERATOR = /(%%|%[A-Z][A-Z\d_]*(?:\([^)]*\))?(?::\d+)?%)/;
const HEADER = /^%(?:REQ|REQUEST_HEADER)\((:?[\w.-]+)(?:\?(:?[\w.-]+))?\)%$/;

const ATTRIBUTES: Readonly<Record<string, string>> = {
  "%%": '"%"',
  "%DOWNSTREAM_REMOTE_ADDRESS%": "source.address",
  "%DOWNSTREAM_REMOTE_ADDRESS_WITHOUT_PORT%": "source.ip",
  "%DOWNSTREAM_LOCAL_ADDRESS%": "destination.address",
  "%DOWNSTREAM_LOCAL_PORT%": "string(destination.port)",
  "%PROTOCOL%": "request.protocol",
  "%REQUESTED_SERVER_NAME%": 'connection.?requested_server_name.orValue("")',
};

function expressionOf(operator: string): string | undefined {
  const [, ...names] =
    HEADER.exec(operator.toLowerCase().replace(/^[^(]*/, (head) => head.toUpperCase())) ?? [];
  const lookups = names
    .filter(Boolean)
    .map((name) => `request.headers[?${quoted(name === "host" ? ":authority" : name)}]`);
  return lookups.length
    ? `${lookups.reduce((first, next) => `${first}.or(${next})`)}.orValue("")`
    : ATTRIBUTES[operator];
}

/** Undefined for a text that has no operator. */
export function readFormat(resource: Resource, item: SourceValue, text: string): Node | undefined {
  const parts = text.split(OPERATOR);
  if (parts.length === 1) return undefined;
  const terms = parts.map((part, i) => {
    const expression = i % 2 ? expressionOf(part) : quoted(part);
    if (!expression)
      warn(
        resource,
        item,
        `celgate does not expand ${part}, so the service gets that very text`,
        "it expands %REQ(NAME)%, and the client's address",
      );
    return expression ?? quoted(part);
  });
  return compileTest(resource, item, terms.join(" + "));
}
