// Sends each check to the part that decides it, and turns any failure into a refusal.
import { HttpStatus } from "../../assembly/format/http-status.js";
import {
  FILTER_EXTENSION,
  GRANT_EXTENSION,
  GRANT_VERSION,
  RpcCode,
} from "../../assembly/format/service.js";
import { DEFAULT_LEASE, type OAuth2Client } from "../model/filters/oauth2-client.js";
import { type ServiceSettings, verifierId } from "../model/service.js";
import type { Check } from "./check.js";
import { describe, InvalidToken, Outage, Refusal } from "./failures.js";
import { HeaderGrants } from "./header-grants.js";
import { answerEndpoint } from "./login/endpoints.js";
import { Realm, type Shared } from "./login/realm.js";
import { checkSession } from "./login/session-check.js";
import { withEdits } from "./plain-edits.js";
import type { Http } from "./provider/http.js";
import { Provider } from "./provider/provider.js";
import { type Answer, answer, NOT_FOUND, type Reply } from "./reply.js";
import { Signatures } from "./signatures.js";
import type { Outcome } from "./telemetry.js";

interface Guard {
  /** For metrics. */
  readonly name: string;
  readonly client?: OAuth2Client;
  readonly http: Http;
  check(check: Check): Promise<Reply>;
}

function failurePage(error: unknown): Answer {
  const title = "Sign-in is unavailable";
  if (error instanceof Outage) {
    const what = error.of === "store" ? "The session store" : "The sign-in provider";
    return answer(HttpStatus.ServiceUnavailable, {
      title,
      text: `${what} cannot be reached. Reload this page in a moment.`,
    });
  }
  if (error instanceof Refusal || error instanceof InvalidToken)
    return answer(HttpStatus.BadGateway, {
      title,
      text: "The provider's answer cannot be accepted. The site's log says why.",
    });
  return answer(HttpStatus.InternalServerError, {
    title,
    text: "Something is wrong on this site. Its log says what.",
  });
}

function outcomeOf({ code }: Reply): Outcome {
  return code === RpcCode.Ok ? "allowed" : code === RpcCode.Unavailable ? "error" : "denied";
}

export class Authorizer {
  private readonly guards = new Map<string, Guard>();
  private readonly realms: Realm[] = [];

  constructor(
    { clients, verifiers }: ServiceSettings,
    private readonly shared: Shared,
    maxLease = Number.POSITIVE_INFINITY,
  ) {
    for (const client of clients)
      this.addClient({ ...client, lease: Math.min(client.lease, maxLease) });
    for (const verifier of verifiers) {
      const signatures = new Signatures(verifier, Math.min(DEFAULT_LEASE, maxLease));
      this.guards.set(verifierId(verifier), {
        name: "jwt",
        http: signatures.http,
        check: (check) => signatures.check(check),
      });
    }
  }

  private addClient(client: OAuth2Client): void {
    const { name, login } = client;
    const provider = new Provider(client);
    const realm = login && new Realm(provider, login, this.shared);
    const grants = realm
      ? { check: (check: Check) => checkSession(realm, check) }
      : new HeaderGrants(provider);
    if (realm) this.realms.push(realm);
    this.guards.set(name, {
      name,
      client,
      http: provider.http,
      check: (check) => grants.check(check),
    });
    provider.metadata
      .get()
      .catch(({ message }: Error) =>
        this.shared.telemetry.log.warn(
          { filter: name, cause: message },
          "the provider is not ready; it will be tried again when needed",
        ),
      );
  }

  async authorize(check: Check): Promise<Reply> {
    const { telemetry } = this.shared;
    const started = performance.now();
    const label = { filter: "" };
    const reply = await this.decide(check, label).catch((error: unknown) => {
      telemetry.log.error({ ...label, cause: describe(error) }, "a check failed");
      return failurePage(error);
    });
    telemetry.checked(label.filter, outcomeOf(reply), performance.now() - started);
    return reply;
  }

  /** Decides a check, and notes in `label` whose it is as soon as that is known. */
  private async decide(check: Check, label: { filter: string }): Promise<Reply> {
    const version = check.extension(GRANT_EXTENSION);
    const name = check.extension(FILTER_EXTENSION);
    if (version !== undefined && version !== GRANT_VERSION)
      throw new Error("the filter is newer than this service");
    const endpoint = version && name ? undefined : await answerEndpoint(this.realms, check);
    if (endpoint) {
      label.filter = endpoint.realm.name;
      return endpoint.reply;
    }
    if (version && !name) return NOT_FOUND;
    const guard =
      name === undefined && this.guards.size === 1
        ? [...this.guards.values()][0]
        : this.guards.get(name ?? "");
    if (!guard)
      throw new Error(
        `this service's policy has no filter ${JSON.stringify(name ?? "")}; give it the same inputs as the proxy`,
      );
    label.filter = guard.name;
    if (version) return guard.check(check);
    if (!guard.client || guard.client.validation === "delegated")
      throw new Error(
        "this filter is partly checked in the proxy, so only celgate's filter may call it",
      );
    const reply = await guard.check(check);
    return reply.code === RpcCode.Ok ? withEdits(guard.client, check, reply) : reply;
  }

  async close(): Promise<void> {
    await Promise.all([...this.guards.values()].map(({ http }) => http.close()));
  }
}
