// A call to our own service.

import { Collection } from "../cel/collection";
import { decodeMap, Encoding } from "../cel/struct";
import { ChainRun } from "../chain/chain-run";
import { Wake, WakeKind } from "../chain/wake";
import { GRANT_LEASE, MAX_LEASE, RpcCode } from "../format/service";
import { Dispatch, lastToken } from "../host/callouts";
import { nowInMilliseconds } from "../host/plugin";
import { create } from "../memory/arena";
import { EMPTY, literal, MISSING, Slice } from "../memory/slice";
import { HeaderList } from "../wire/header-list";
import { Scanner } from "../wire/scanner";
import { CheckResponse } from "./check-response";
import { grpcMessage, sendCheck } from "./grpc";
import { GrpcService } from "./service";

const LEASE = literal(GRANT_LEASE);

/** A text field of a grant. Empty if the grant lacks it. */
export function grantText(fields: Collection, name: Slice): Slice {
  const value = fields.field(name);
  return value && value.isString ? value.bytes : EMPTY;
}

@unmanaged
export class ServiceCall {
  /** A lease counts from here, so that a slow answer cannot stretch it. */
  sentAt: i64;
  /** Null if the call failed. */
  response: CheckResponse | null;
  /** The reply's metadata, if it allows and is a grant. An empty reply from some other service is none. */
  grant: Collection | null;
  leasedUntil: i64;

  /** Sends the call, and makes the request wait for it. Returns false if it could not be sent. */
  static send(run: ChainRun, service: GrpcService, extensions: HeaderList): bool {
    run.calledAt = nowInMilliseconds();
    if (sendCheck(run, service, extensions) !== Dispatch.Sent) return false;
    run.awaitCallout(lastToken());
    return true;
  }

  /** The call that this wake ends. */
  static endedBy(run: ChainRun, wake: Wake): ServiceCall {
    const call = create<ServiceCall>();
    call.sentAt = run.calledAt;
    if (wake.kind === WakeKind.GrpcReply) call.receive(grpcMessage(wake.size));
    return call;
  }

  private receive(message: Slice): void {
    if (message === MISSING) return;
    const response = CheckResponse.read(message);
    this.response = response;
    if (!response || response.code !== u64(RpcCode.Ok)) return;
    const fields = decodeMap(response.metadata, Encoding.Value);
    const scanner = Scanner.over(grantText(fields, LEASE));
    const lease = scanner.unsigned();
    if (!scanner.complete) return;
    this.grant = fields;
    this.leasedUntil = this.sentAt + i64(min(lease, u64(MAX_LEASE)));
  }

  refusedWith(code: RpcCode): bool {
    const response = this.response;
    return response !== null && response.code === u64(code);
  }
}
