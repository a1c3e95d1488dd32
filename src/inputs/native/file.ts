// Reads one policy document.

import { HttpStatus } from "../../../assembly/format/http-status.js";
import { Expressions } from "../../model/expressions.js";
import type { Filter } from "../../model/filters/filter.js";
import type { Reply } from "../../model/http.js";
import { NEVER_REMOVED } from "../../model/identity.js";
import { lintComparisons } from "../../model/lints/comparisons.js";
import { lintPlaceholders } from "../../model/lints/placeholders.js";
import type { PolicyPart } from "../../model/part.js";
import { filtersOf, type Responses, type Rule } from "../../model/policy.js";
import { type Diagnostic, errorAt, hasErrors, warningAt } from "../../source/diagnostic.js";
import { validate } from "../../source/validate.js";
import type { SourceValue } from "../../source/value.js";
import { isMapping } from "../../source/yaml.js";
import { IMPORT_ADVICE, isImportable } from "../shared/importable.js";
import { readAuthenticate } from "./authenticate.js";
import { readMcp, withIssuers } from "./mcp.js";
import { readReply } from "./reply.js";
import { actionOf, readRule, viewOf } from "./rule.js";
import { type Settings, settingsSchema } from "./schema.js";
import type { SharedDefinitions } from "./shared-definitions.js";
import { readTrustedProxies } from "./trusted-proxies.js";

function checkIdentityHeaders(
  document: SourceValue,
  { identityHeaders = [], trustedHeaders = [] }: Settings,
  diagnostics: Diagnostic[],
): void {
  identityHeaders.forEach((name, i) => {
    if (!NEVER_REMOVED.includes(name) && !trustedHeaders.includes(name)) return;
    const cause = NEVER_REMOVED.includes(name)
      ? "carries the client's credentials"
      : "is also in `trustedHeaders`";
    diagnostics.push(
      errorAt(
        document.at("identityHeaders", i).place,
        `\`${name}\` cannot be removed on arrival: it ${cause}`,
      ),
    );
  });
}

function readResponses(
  document: SourceValue,
  { responses }: Settings,
  expressions: Expressions,
  diagnostics: Diagnostic[],
): Responses | undefined {
  const read = (key: keyof Responses, status: HttpStatus): Reply | undefined => {
    const [item, source] = [document.at("responses", key), responses?.[key]];
    if (source) expressions.lintPlainText(item);
    return (
      source && readReply(item, source, status, expressions.text.bind(expressions), diagnostics)
    );
  };
  return (
    responses && {
      unauthenticated: read("unauthenticated", HttpStatus.Unauthorized),
      denied: read("denied", HttpStatus.Forbidden),
    }
  );
}

/** `spared` are the filters that need no rule of this file. */
function lintUnused(
  document: SourceValue,
  rules: readonly Rule[],
  spared: readonly (Filter | undefined)[],
  diagnostics: Diagnostic[],
): void {
  const used = new Set([...filtersOf(rules), ...spared].map((filter) => filter?.name));
  for (const [name] of document.get("filters")?.entries() ?? [])
    if (!used.has(name))
      diagnostics.push(
        warningAt(
          document.at("filters").placeOfKey(name),
          `no rule of this file uses the filter \`${name}\``,
        ),
      );
  if (document.get("authenticate") && !rules.some(({ need }) => need))
    diagnostics.push(
      warningAt(
        document.placeOfKey("authenticate"),
        "no rule of this file needs the identity, so `authenticate` checks nobody",
        "to let only signed-in callers in, write `expr: auth.authenticated`",
      ),
    );
}

/** In these, `${data.NAME}` has been filled in, or is a value's own text. */
const WITH_DATA = ["filters", "data", "match", "trustedProxies", "mcp"];

export function readPolicyDocument(
  document: SourceValue,
  shared: SharedDefinitions,
  isIncluded: boolean,
  diagnostics: Diagnostic[],
): PolicyPart {
  const isEnvoys = isImportable(document);
  const isPolicy = isMapping(document.value) && !isEnvoys;
  if (isEnvoys)
    diagnostics.push(
      errorAt(document.place, "this is Envoy's configuration, and no policy", IMPORT_ADVICE),
    );
  else if (!isPolicy)
    diagnostics.push(
      errorAt(
        document.place,
        "a policy must be a mapping, with keys such as `default` and `rules`",
      ),
    );
  const settings = (isPolicy && validate(document, settingsSchema, diagnostics)) || {};
  const { identityHeaders = [], trustedHeaders = [] } = settings;
  checkIdentityHeaders(document, settings, diagnostics);

  const { data, variables, filters } = shared.scopeOf(document, identityHeaders);
  const trustedProxies = readTrustedProxies(document.get("trustedProxies"), data, diagnostics);
  const mcp = readMcp(document, data, diagnostics);
  // The rules are still checked where `mcp` has an error.
  const names = {
    data,
    variables,
    trustedProxies,
    mcp: mcp ?? (document.get("mcp") && { path: "" }),
  };
  const expressions = new Expressions(names, diagnostics, (node) =>
    lintComparisons(node, viewOf(settings)),
  );
  const authenticate = readAuthenticate(document.get("authenticate"), filters, diagnostics);
  const responses = readResponses(document, settings, expressions, diagnostics);
  const context = { settings, data, expressions, filters, authenticate, responses, diagnostics };
  const items = document.get("rules")?.elements() ?? [];
  const rules = items.flatMap((item) => readRule(item, context) ?? []);
  if (!hasErrors(diagnostics)) {
    // A rule must never go missing in silence: it might have been a denial.
    if (rules.length < items.length) throw new Error(`a rule of ${document.file.name} was dropped`);
    lintPlaceholders(document, diagnostics, WITH_DATA);
    for (const chain of items.flatMap((item) => item.get("filters") ?? []))
      lintPlaceholders(chain, diagnostics);
    for (const [, filter] of document.get("filters")?.entries() ?? [])
      expressions.lintPlainText(filter.get("external")?.get("addHeaders"));
    lintUnused(document, rules, isIncluded ? [...filters.values()] : authenticate, diagnostics);
  }
  return {
    rules,
    data,
    trustedProxies,
    denied: responses?.denied,
    maxBodyBytes: settings.body && {
      value: settings.body.maxBytes,
      place: document.placeOfKey("body"),
    },
    mcp: mcp && {
      value: withIssuers(mcp, document, rules, diagnostics),
      place: document.placeOfKey("mcp"),
    },
    default: settings.default && {
      value: actionOf(settings.default),
      place: document.at("default").place,
    },
    isShadow: settings.shadow,
    guardsAmbiguity: settings.ambiguity !== "ignore",
    verifiedPeers: settings.verifiedPeers,
    methodInBody: settings.methodInBody,
    identityHeaders,
    trustedHeaders,
    unroutedHeaders: settings.unroutedHeaders,
  };
}

/** A key set that lies beside the policy in a folder is no policy. */
export function isJwks(document: SourceValue): boolean {
  const keys = document.entries().map(([key]) => key);
  return (
    keys.join() === "keys" ||
    (keys.includes("kty") && !keys.some((key) => key in settingsSchema.shape))
  );
}
