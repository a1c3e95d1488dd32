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
import { FILTER_EXTENSION, RpcCode } from "../../../assembly/format/service.js";
import { fromUtf8, toUtf8 } from "../../bytes/encodings.js";
import type { Cluster } from "../../model/cluster.js";
import type { Filter } from "../../model/filters/filter.js";
import type { Header } from "../../model/http.js";
import { SERVICE_CLUSTER } from "../../model/service.js";
import { entry, type Field, message, struct, valuesOf } from "../protobuf.js";
import { bytesOf, type SimulatedRequest } from "../request.js";
import type { Surroundings } from "../simulator.js";
import type { StandIn, StandIns } from "./stand-in.js";
import { standInFor } from "./stand-in.js";
import { standInKindOf } from "./stand-ins.js";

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
      fromUtf8(valuesOf(one, MapEntry.Key)[0]),
      fromUtf8(valuesOf(one, MapEntry.Value)[0]),
    ]),
  );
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
    const standIn =
      filter && standInKindOf(filter).answersItself ? standInFor(standIns, filter) : undefined;
    if (filter && !standIn) lacking.add(filter.name);
    return standIn?.unavailable ? undefined : standIn;
  };
  const ownAnswer = (check: Uint8Array): StandIn | undefined => {
    const extensions = extensionsOf(check);
    // Only a login's own endpoints name no filter, and they mostly redirect.
    if (!extensions.has(FILTER_EXTENSION)) return { status: HttpStatus.SeeOther };
    const name = extensions.get(FILTER_EXTENSION);
    const filter = filters.find((one) => one.name === name && standInKindOf(one).serviceAnswer);
    const standIn = (filter && standInFor(standIns, filter)) ?? {};
    return filter && !standIn.unavailable
      ? standInKindOf(filter).serviceAnswer?.(filter, standIn, extensions, request)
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
          body: toUtf8(answer.body ?? ""),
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
