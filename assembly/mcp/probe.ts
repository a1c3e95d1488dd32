// Asks the rules about a request that was not sent: with another call, or with more scopes. Nothing is counted,
// and no filter runs.

import { collectionOf } from "../cel/collection";
import { unknownValue } from "../cel/errors";
import { mayHold, Possible, possibleResults } from "../cel/possible";
import { stringValue, TRUE, Value } from "../cel/value";
import { evaluate, forgetAttributes } from "../cel/vm";
import { Chain } from "../chain/chain";
import { ChainRun } from "../chain/chain-run";
import { Filter } from "../chain/filter";
import { Plan } from "../chain/plan";
import { AUTH_FIELDS, AuthField, McpField } from "../format/attributes";
import { Action } from "../format/bundle";
import { create } from "../memory/arena";
import { exhausted, spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { equal, MISSING, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Rule } from "../policy/rule";
import { selectAsSent, selectCaller, selectNextReading } from "../request/attributes";
import { Auth, authValue } from "../request/auth";
import { BodyPart, Content, McpMessage } from "../request/content";
import { POST } from "../request/method-field";
import { METHOD, Request } from "../request/request";
import { TOOLS_CALL } from "./messages";
import { MCP_METHOD, MCP_NAME } from "./mirrors";

/** `auth` as a filter that has not run might fill it. */
function unknownAuth(): Auth {
  const auth = Auth.create();
  for (let field = 0; field < AUTH_FIELDS; field++) auth.set(field, unknownValue(BodyPart.Mcp));
  return auth;
}

function isFrom(auth: Auth | null, filter: Filter): bool {
  const name = auth ? auth.get(AuthField.Filter) : null;
  return name !== null && equal(name.bytes, filter.name);
}

function hasScopes(auth: Auth, scopes: Vector<Slice>): bool {
  const granted = collectionOf(authValue(auth, AuthField.Scopes));
  for (let i = 0; i < scopes.length; i++)
    if (granted.find(stringValue(scopes.at(i))) === NOT_FOUND) return false;
  return true;
}

@unmanaged
export class Probe {
  request: Request;
  /** The identity that the real request ended with. */
  auth: Auth | null;
  /** The last rule that might have let the request in. */
  rule: Rule | null;
  private plan: Plan;

  /** The real request, as the rules saw it. */
  static of(run: ChainRun): Probe {
    const probe = create<Probe>();
    const real = run.request;
    const request = Request.create(run.edits.headersForRules.copy());
    request.properties = real.properties;
    request.hasVerifiedPeer = real.hasVerifiedPeer;
    request.callers = real.callers;
    request.content = real.content;
    request.lastMessage = real.lastMessage;
    probe.request = request;
    probe.auth = real.auth;
    probe.plan = run.plan;
    return probe;
  }

  /** Makes it a call of this tool, with any arguments. */
  call(tool: Value): void {
    const request = this.request;
    const message = McpMessage.create();
    message.set(McpField.Method, stringValue(TOOLS_CALL));
    message.set(McpField.Tool, tool);
    message.set(McpField.Arguments, unknownValue(BodyPart.Mcp));
    const messages = Vector.create<McpMessage>(1);
    messages.push(message);
    const content = create<Content>();
    content.messages = messages;
    request.content = content;
    request.lastMessage = 0;
    request.headers.set(METHOD, POST);
    if (request.headers.get(MCP_METHOD) === MISSING) return;
    request.headers.set(MCP_METHOD, TOOLS_CALL);
    if (tool.isString) request.headers.set(MCP_NAME, tool.bytes);
  }

  /** The first rule that might need an identity which the real request has not established. */
  ruleInNeed(): Rule | null {
    const rules = this.plan.policy.rules;
    selectAsSent(this.request);
    for (let i = 0; i < rules.length; i++) {
      const rule = rules.at(i);
      const need = rule.need;
      if (need && !selectCaller(this.request, need.authenticator) && rule.dependsOnCaller(need))
        return rule;
      if (!need && evaluate(rule.expression) === TRUE) break;
    }
    return null;
  }

  /** False only if the request is refused, whatever its unknown parts are and whatever a service says. */
  mayGetIn(): bool {
    selectAsSent(this.request);
    do if (!this.mayGetInByReading()) return false;
    while (selectNextReading(this.request));
    return !exhausted();
  }

  private mayGetInByReading(): bool {
    const request = this.request;
    const rules = this.plan.policy.rules;
    for (let i = 0; i < rules.length && spend(1); i++) {
      const rule = rules.at(i);
      const need = rule.need;
      if (need && need.authenticator !== request.authenticator) {
        if (!rule.dependsOnCaller(need)) continue;
        if (!selectCaller(request, need.authenticator)) return false;
      }
      const possible = possibleResults(rule.expression);
      if (possible & Possible.True && this.mayLetIn(rule)) return true;
      const mayPassBy = rule.denyOnError
        ? (possible & Possible.False) !== 0
        : evaluate(rule.expression) !== TRUE;
      if (!mayPassBy) break;
    }
    return false;
  }

  private mayLetIn(rule: Rule): bool {
    this.rule = rule;
    if (rule.action !== Action.Filters) return rule.action === Action.Allow;
    const chain = this.plan.chains.at(rule.number);
    const request = this.request;
    const before = request.auth;
    const auth = this.authAfter(chain, rule.need ? before : null);
    const requirement = chain.requirement;
    if (!auth || !requirement) return auth !== null;
    request.auth = auth;
    forgetAttributes();
    const mayBeMet = mayHold(requirement);
    request.auth = before;
    forgetAttributes();
    return mayBeMet;
  }

  /** What `require` would see. Null if a filter that has accepted the caller would want a scope that is missing. */
  private authAfter(chain: Chain, caller: Auth | null): Auth | null {
    const first = chain.steps.length > 0 ? chain.steps.at(0) : null;
    if (!first || first.when || first.flags) return unknownAuth();
    for (let i = 0; i < first.branches.length; i++) {
      const use = first.branches.at(i);
      const known = isFrom(caller, use.filter) ? caller : this.auth;
      if (!known || use.when || !isFrom(known, use.filter)) continue;
      if (!hasScopes(known, use.scopes)) return first.branches.length > 1 ? unknownAuth() : null;
      const auth = known.copy();
      auth.set(AuthField.Metadata, unknownValue(BodyPart.Mcp));
      return auth;
    }
    return unknownAuth();
  }
}
