// The answers of the services that a policy calls, from their stand-ins.

import {
  ATTRIBUTES,
  Check,
  CODE,
  Context,
  Denied,
  Ok,
  OptionField,
} from "../../../assembly/format/ext-authz.js";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import { MapEntry } from "../../../assembly/format/protobuf.js";
import {
  FILTER_EXTENSION,
  GRANT_ACCESS_TOKEN,
  GRANT_CLAIMS,
  GRANT_ID_TOKEN,
  GRANT_LEASE,
  GRANT_SCOPE,
  GRANT_SUBJECT,
  NO_REDIRECT_EXTENSION,
  RpcCode,
  SCOPE_EXTENSION,
} from "../../../assembly/format/service.js";
import type { Cluster, Filter, OAuth2Filter } from "../../model/filters/filter.js";
import { isNavigation } from "../../model/filters/oauth2-client.js";
import type { Header } from "../../model/policy.js";
import { SERVICE_CLUSTER } from "../../model/service.js";
import { entry, type Field, message, struct, valuesOf } from "../protobuf.js";
import { bytesOf, type SimulatedRequest } from "../request.js";
import type { Surroundings } from "../simulator.js";
import { type StandIn, type StandIns, signed, standInFor, tokenFor } from "./stand-ins.js";

function checkResponse({
  status = HttpStatus.Ok,
  headers = {},
  body = "",
  metadata = {},
}: StandIn): Uint8Array {
  const options = Object.entries(headers).map(
    ([name, value]): Field => [
      status === HttpStatus.Ok ? Ok.Headers : Denied.Headers,
      message([OptionField.Header, entry(name, value)]),
    ],
  );
  if (status === HttpStatus.Ok)
    return message([Check.Ok, message(...options)], [Check.Metadata, struct(metadata)]);
  const code =
    status === HttpStatus.Unauthorized ? RpcCode.Unauthenticated : RpcCode.PermissionDenied;
  return message(
    [Check.Status, message([CODE, code])],
    [
      Check.Denied,
      message([Denied.Status, message([CODE, status])], ...options, [Denied.Body, body]),
    ],
  );
}

function extensionsOf(check: Uint8Array): Map<string, string> {
  const entries = valuesOf(valuesOf(check, ATTRIBUTES)[0], Context.Extensions);
  return new Map(
    entries.map((one) => [
      String(valuesOf(one, MapEntry.Key)[0]),
      String(valuesOf(one, MapEntry.Value)[0] ?? ""),
    ]),
  );
}

/** What `celgate serve` would say, of a session or of the lack of one. */
function loginAnswer(
  { client, delegation }: OAuth2Filter,
  claims: StandIn["claims"],
  extensions: Map<string, string>,
  request: SimulatedRequest,
): StandIn {
  const scope = [claims?.scope ?? claims?.scp ?? []].flat().join(" ");
  const granted = ["", "openid", "offline_access", ...scope.split(" ")];
  if (
    !claims ||
    !(extensions.get(SCOPE_EXTENSION) ?? "").split(" ").every((one) => granted.includes(one))
  ) {
    const navigates = isNavigation(
      (name) => request.headers.find(([other]) => other === name)?.[1],
    );
    if (extensions.has(NO_REDIRECT_EXTENSION)) return { status: HttpStatus.Unauthorized };
    if (client.login && (client.login.style === "ambassador" || navigates))
      return { status: HttpStatus.SeeOther, headers: { location: client.issuer } };
    return { status: claims ? HttpStatus.Forbidden : HttpStatus.Unauthorized };
  }
  const token = delegation
    ? tokenFor(delegation.filter, claims, request.time ?? Date.now())
    : signed(claims);
  return {
    metadata: {
      [GRANT_LEASE]: "0",
      [GRANT_SUBJECT]: String(claims.sub ?? ""),
      [GRANT_SCOPE]: scope,
      [GRANT_CLAIMS]: JSON.stringify(claims),
      [GRANT_ACCESS_TOKEN]: token,
      [GRANT_ID_TOKEN]: token,
    },
  };
}

/** A service without a stand-in is down. It is then noted in `lacking`, as is a key server. */
export function servicesFor(
  clusters: ReadonlyMap<string, Cluster>,
  filters: readonly Filter[],
  standIns: StandIns,
  request: SimulatedRequest,
  lacking: Set<string>,
): Surroundings {
  const answerOf = (cluster: string): StandIn | undefined => {
    const filter = filters.find((one) => one.cluster === clusters.get(cluster));
    const standIn = filter?.type === "external" ? standInFor(standIns, filter) : undefined;
    if (filter && !standIn) lacking.add(filter.name);
    return standIn?.unavailable ? undefined : standIn;
  };
  const ownAnswer = (check: Uint8Array): StandIn | undefined => {
    const extensions = extensionsOf(check);
    // Only a login's own endpoints name no filter, and they mostly redirect.
    if (!extensions.has(FILTER_EXTENSION)) return { status: HttpStatus.SeeOther };
    const filter = filters.find(
      (one): one is OAuth2Filter =>
        one.type === "oauth2" && one.name === extensions.get(FILTER_EXTENSION),
    );
    const standIn = filter && standInFor(standIns, filter);
    return filter && !standIn?.unavailable
      ? loginAnswer(filter, standIn?.claims, extensions, request)
      : undefined;
  };
  return {
    http: (cluster) => {
      const answer = answerOf(cluster);
      const headers = Object.entries(answer?.headers ?? {}).map(
        ([name, value]): Header => [name.toLowerCase(), bytesOf(value)],
      );
      return (
        answer && {
          headers: [[":status", String(answer.status ?? HttpStatus.Ok)], ...headers],
          body: Buffer.from(answer.body ?? ""),
        }
      );
    },
    grpc: (cluster, check) => {
      const answer =
        clusters.get(cluster) === SERVICE_CLUSTER ? ownAnswer(check) : answerOf(cluster);
      return answer && checkResponse(answer);
    },
  };
}
