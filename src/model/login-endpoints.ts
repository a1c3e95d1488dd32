// The rules that hand a login's own paths to the service. They come before all others.

import { View } from "../../assembly/format/attributes.js";
import { Action } from "../../assembly/format/bundle.js";
import { GRANT_EXTENSION, GRANT_VERSION } from "../../assembly/format/service.js";
import { compile } from "../cel/compile.js";
import type { Node } from "../cel/node.js";
import { type Diagnostic, errorAt } from "../source/diagnostic.js";
import { describePlace } from "../source/render.js";
import { requestEnvironment } from "./expressions.js";
import type { OAuth2Filter } from "./filters/oauth2.js";
import type { Login } from "./filters/oauth2-client.js";
import { filtersOf, type Rule } from "./policy.js";
import { serviceCheck } from "./service.js";

/** Ambassador's logout takes a small form. */
const FORM_BYTES = 4096;

function condition(text: string): Node {
  const node = compile(text, requestEnvironment(), []);
  if (!node) throw new Error(`cannot compile ${text}`);
  return node;
}

/** The service tells schemes and ports apart. */
function hostTests({ origins }: Login): string[] {
  return origins.flatMap(({ origin, includeSubdomains, internalOrigins }) =>
    [origin, ...internalOrigins].flatMap((one) => {
      const host = one.replace(/^.*\/\/|\.?(:\d+)?$/g, "");
      if (host === "*") return "true";
      const below = `request.hostname.endsWith(${JSON.stringify(`.${host}`)})`;
      return [`request.hostname == ${JSON.stringify(host)}`, ...(includeSubdomains ? [below] : [])];
    }),
  );
}

function ruleFor(name: string, login: Login, paths: readonly string[], readsForm: boolean): Rule {
  const filter = {
    ...serviceCheck(name, ["*"]),
    body: readsForm ? { maxBytes: FORM_BYTES, allowPartial: false, asBytes: false } : undefined,
  };
  const branches = [
    { filter, scopes: [], contextExtensions: [[GRANT_EXTENSION, GRANT_VERSION] as const] },
  ];
  return {
    name: `${name}/endpoints`,
    isEndpoint: true,
    condition: condition(
      `request.url_path in ${JSON.stringify(paths)} && (${hostTests(login).join(" || ")})`,
    ),
    action: Action.Filters,
    denyOnError: true,
    view: View.Every,
    headers: [],
    chain: {
      steps: [{ branches, onAllow: "continue", onDeny: "break" }],
      anonymous: false,
      // The service answers these itself. Whatever it says, none goes upstream.
      requirement: condition("false"),
    },
  };
}

/** Ambassador's filters share their paths, and the service tells them apart by realm. */
function checkClashes(filters: readonly OAuth2Filter[], diagnostics: Diagnostic[]): void {
  const owners = new Map<string, OAuth2Filter>();
  for (const filter of filters) {
    const { login } = filter.client;
    const paths = login?.style === "celgate" ? [login.paths.callback, login.paths.logout] : [];
    for (const claim of [
      `the name \`${filter.name}\``,
      ...paths.map((path) => `the path ${path}`),
    ]) {
      const owner = owners.get(claim);
      owners.set(claim, filter);
      if (!owner) continue;
      diagnostics.push(
        errorAt(
          filter.place,
          `${claim} is taken by the OAuth2 filter at ${describePlace(owner.place)}`,
          "each login needs its own cookies and endpoints",
        ),
      );
      break;
    }
  }
}

export function endpointRules(rules: readonly Rule[], diagnostics: Diagnostic[]): Rule[] {
  const filters = filtersOf(rules).filter((filter) => filter.type === "oauth2");
  checkClashes(filters, diagnostics);
  return filters.flatMap(({ name, client: { login } }) => {
    if (!login) return [];
    const { logout, ...others } = login.paths;
    const paths = [...new Set(Object.values(others))];
    return login.style === "ambassador"
      ? [ruleFor(name, login, paths, false), ruleFor(name, login, [logout], true)]
      : ruleFor(name, login, [...paths, logout], false);
  });
}
