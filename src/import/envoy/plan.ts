// The plan for one chain of Envoy's HTTP filters.

import { OVERRIDE_HEADERS } from "../../model/overrides.js";
import { describePlace } from "../../source/render.js";
import { all, any, type Condition, FALSE, named, not, TRUE } from "../condition.js";
import type { Field } from "../field.js";
import type { Findings } from "../findings.js";
import { editedBy, refuseIfReads } from "../layout/edits.js";
import { JWT_AUTHN, metadataRoot } from "../matches.js";
import type { ImportOptions } from "../options.js";
import { type Entry, noMatchOf, type Plan, type Stage } from "../plan.js";
import { carrierOf, claimTest } from "../tokens.js";
import {
  type Chain,
  type HttpFilter,
  hasProxyProtocol,
  isImported,
  JWT,
  mentionsImported,
  RBAC,
} from "./chains.js";
import type { RbacContext } from "./context.js";
import { JwtAuthn } from "./jwt-authn.js";
import { entriesOfMatcher } from "./matcher-tree.js";
import { entriesOfPolicies } from "./policies.js";
import { overridesOf, unrouted } from "./routes.js";

const RBAC_FIELDS =
  "rules matcher shadowRules shadowMatcher rulesStatPrefix shadowRulesStatPrefix trackPerRuleStats";
/** By their names, these filters may refuse a request, or change what a later filter sees. */
const MAY_MATTER =
  /auth|rbac|lua|wasm|ext_proc|golang|dynamic_modules|mutation|metadata|filter_state|csrf|composite|matcher/i;
const OPEN: Stage = { name: "", origin: "", entries: [], otherwise: "allow" };

class Planner {
  private readonly guards: Entry[] = [];
  private readonly shadows: Stage[] = [];
  private tokens?: JwtAuthn;

  constructor(
    private readonly chain: Chain,
    private readonly options: ImportOptions,
    private readonly findings: Findings,
  ) {}

  /** Envoy shows Wasm one address, which is the peer's only if the listener takes none from elsewhere. */
  private peerAddress(field: Field, followsProxyProtocol: boolean): string {
    const { chain, findings, guards } = this;
    const { manager } = chain;
    if (!manager)
      findings.notes.add(
        "the socket's peer became `source.ip`. That holds where the listener sets use_remote_address, trusts no hop, and has no PROXY protocol",
      );
    else if (
      manager.get("xffNumTrustedHops")?.integer ||
      manager.list("originalIpDetectionExtensions").length ||
      (hasProxyProtocol(chain) && !followsProxyProtocol)
    )
      field.unsupported(
        "it tests the socket's peer, and this listener shows a Wasm filter only the client's address",
        "keep the RBAC filter for this policy",
      );
    else if (!manager.flag("useRemoteAddress") && guards.length === 0) {
      findings.stricter.add(
        "a request with x-forwarded-for is refused, since that hides the socket's peer from Wasm",
      );
      const origin =
        "Without use_remote_address, this header would choose `source.ip`. Set that, and take this rule out.";
      guards.push({
        name: "forwarded-for",
        origin,
        condition: { is: "header", name: "x-forwarded-for" },
        action: "deny",
      });
    }
    return "source.ip";
  }

  /** `seesTokens` if `jwt_authn` has run by then. */
  private contextOf(seesTokens: boolean): RbacContext {
    const { tokens, findings } = this;
    return {
      hasOneName: !!this.options.oneSan,
      replacesTokens: !!tokens,
      noteStricter: (difference) => void findings.stricter.add(difference),
      peerAddress: (field, follows) => this.peerAddress(field, follows),
      metadata(field, namespace, path, test) {
        if (namespace === "envoy.filters.http.rbac")
          field.unsupported(
            "it reads what an RBAC filter writes, and celgate cannot write metadata",
          );
        if (namespace === JWT_AUTHN && !tokens)
          findings.notes.add(
            "rules read the metadata of `jwt_authn`, which is not among the inputs. Keep it before celgate",
          );
        if (namespace !== JWT_AUTHN || !tokens)
          return { is: "value", root: metadataRoot(namespace), path, test };
        const [key = "", ...claim] = path;
        if (tokens.otherKeys.includes(key))
          field.unsupported(`celgate keeps only a token's claims, and not \`${key}\``);
        const own = seesTokens ? tokens.used.filter(({ payloadKey }) => payloadKey === key) : [];
        if (claim.length) return claimTest(own, tokens.used.length, claim, test);
        return test.kind === "present" && own.length
          ? { is: "caller", providers: own.map(({ name }) => name) }
          : FALSE;
      },
    };
  }

  /** `matcher` wins over `rules`. What only logs becomes a shadow. */
  private stageOf(
    rules: Field | undefined,
    matcher: Field | undefined,
    name: string,
    context: RbacContext,
    scope: Condition,
  ): Stage | undefined {
    const { findings } = this;
    if (matcher) {
      const origin = `The matcher of ${name}`;
      return {
        name,
        origin,
        entries: findings.attempt(() => entriesOfMatcher(matcher, origin, context)),
        otherwise: "deny",
      };
    }
    if (!rules) return undefined;
    const action =
      rules
        .only("action policies auditLoggingOptions")
        .get("action")
        ?.among("ALLOW", "DENY", "LOG") ?? "ALLOW";
    const origin = `${name}, ${action}`;
    const entries = entriesOfPolicies(
      rules,
      action === "DENY" ? "deny" : "allow",
      origin,
      context,
      findings,
    );
    const stage: Stage = {
      name,
      origin,
      place: rules.place,
      entries,
      otherwise: action === "ALLOW" ? "deny" : "allow",
    };
    if (action !== "LOG") return stage;
    this.shadows.push(this.within(scope, stage));
    return undefined;
  }

  /** The stage for some requests. It passes all others. */
  private within(scope: Condition, stage: Stage): Stage {
    if (scope === TRUE) return stage;
    const entries = stage.entries.map((entry) => ({
      ...entry,
      condition: all([entry.condition, scope]),
    }));
    return {
      ...stage,
      entries: stage.otherwise === "deny" ? [...entries, noMatchOf(stage, scope)] : entries,
      otherwise: "allow",
    };
  }

  private readConfig(
    config: Field | undefined,
    name: string,
    context: RbacContext,
    scope: Condition,
  ): Stage {
    if (!config) return OPEN;
    // A snippet may hold the rules alone.
    if (config.get("policies"))
      return this.within(scope, this.stageOf(config, undefined, name, context, scope) ?? OPEN);
    config.only(RBAC_FIELDS);
    const shadow = this.stageOf(
      config.get("shadowRules"),
      config.get("shadowMatcher"),
      `${name}-shadow`,
      context,
      scope,
    );
    if (shadow) this.shadows.push(this.within(scope, shadow));
    return this.within(
      scope,
      this.stageOf(config.get("rules"), config.get("matcher"), name, context, scope) ?? OPEN,
    );
  }

  /** One stage for each configuration that the filter can have. Their scopes do not overlap. */
  private stagesOf(filter: HttpFilter, seesTokens: boolean): Stage[] {
    const context = this.contextOf(seesTokens);
    const name = filter.name.replace(/^envoy\.filters\.http\./, "");
    const taken: Condition[] = [];
    const stages = overridesOf(this.chain.routes, filter.name).map((override) => {
      const { config, field } = override;
      // Envoy has chosen the route before `jwt_authn` edits the request.
      refuseIfReads(field, override.scope, this.tokens?.used.flatMap(editedBy) ?? []);
      const own = named(
        override.name,
        `The requests for ${override.name} (${describePlace(field.place)})`,
        override.scope,
      );
      const scope = all([own, not(any(taken))]);
      taken.push(own);
      return this.readConfig(
        config === true ? filter.config : config?.only("rbac").get("rbac"),
        override.name,
        context,
        scope,
      );
    });
    return filter.isDisabled
      ? stages
      : [...stages, this.readConfig(filter.config, name, context, not(any(taken)))];
  }

  private checkOthers(): void {
    const { chain, findings } = this;
    for (const filter of chain.filters.filter((one) => !isImported(one))) {
      if (mentionsImported(filter))
        findings.attempt(() =>
          filter.config.unsupported(`\`${filter.name}\` wraps the filter in conditions of its own`),
        );
      else if (MAY_MATTER.test(`${filter.name} ${filter.type}`) || filter.type === "")
        findings.warn(
          filter.config.place,
          `the filter \`${filter.name}\` is not imported, and may refuse requests or change what RBAC sees`,
          "keep it, in the same order relative to celgate",
        );
    }
    for (const filter of chain.chain?.list("filters") ?? [])
      if (/rbac|ext_authz/.test(filter.find("typedConfig.@type")?.text ?? ""))
        findings.warn(
          filter.place,
          "this network filter is not imported, as celgate sees only HTTP",
          "keep it",
        );
    const dynamic = chain.routes ? undefined : chain.manager?.oneOf("rds", "scopedRoutes")[1];
    if (dynamic)
      findings.warn(
        dynamic.place,
        "the routes are not among the inputs, and one may have RBAC rules of its own",
        "import a config dump, which has them",
      );
  }

  plan(clusters: ReadonlyMap<string, Field>): Plan {
    const { chain, findings } = this;
    this.checkOthers();
    const [jwt, second] = chain.filters.filter(({ type }) => type === JWT);
    second?.config.unsupported(
      "a request has one caller in celgate, and this is a second `jwt_authn`",
    );
    this.tokens = jwt && new JwtAuthn(jwt.config, clusters, !!this.options.exact, findings);
    const tokens = jwt && this.tokens?.tokens(overridesOf(chain.routes, jwt.name), jwt.isDisabled);
    const edited = this.tokens?.used.flatMap(editedBy) ?? [];
    // celgate removes a token that it has not accepted.
    const carriers = this.tokens?.used.flatMap(({ places }) => places.map(carrierOf)) ?? [];
    const stages = chain.filters.flatMap((filter, i) =>
      findings.attempt(() => {
        const isEarly = !!jwt && i < chain.filters.indexOf(jwt);
        const own = filter.type === RBAC ? this.stagesOf(filter, !isEarly) : [];
        for (const entry of own.flatMap(({ entries }) => (isEarly ? entries : [])))
          refuseIfReads(entry, entry.condition, edited);
        return own;
      }),
    );
    return {
      title: chain.id ? `the filters of Envoy's listener ${chain.id}` : "Envoy's filters",
      stages: stages.filter(({ entries, otherwise }) => entries.length > 0 || otherwise === "deny"),
      shadows: this.shadows,
      tokens,
      guards: this.guards,
      unroutedHeaders:
        chain.routes &&
        unrouted(chain.routes, [
          ...edited,
          ...carriers,
          ...(tokens?.filledHeaders ?? []),
          ...OVERRIDE_HEADERS,
        ]),
    };
  }
}

export function planOfEnvoy(
  chain: Chain,
  clusters: ReadonlyMap<string, Field>,
  options: ImportOptions,
  findings: Findings,
): Plan {
  return new Planner(chain, options, findings).plan(clusters);
}
