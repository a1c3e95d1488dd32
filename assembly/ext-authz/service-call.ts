// A call to our own service. The filter that makes it is started again once the answer is there.
import { Collection } from "../cel/collection";
import { decodeMap, Encoding } from "../cel/struct";
import { ChainRun } from "../chain/chain-run";
import { GRANT_LEASE, MAX_LEASE, RpcCode } from "../format/service";
import { Dispatch, lastToken } from "../host/callouts";
import { nowInMilliseconds } from "../host/plugin";
import { create } from "../memory/arena";
import { EMPTY, literal, MISSING, Slice } from "../memory/slice";
import { HeaderList } from "../wire/header-list";
import { Scanner } from "../wire/scanner";
import { CheckResponse } from "./check-response";
import { GrpcService, sendCheck } from "./grpc";

const LEASE = literal(GRANT_LEASE);

/** Empty if the grant has no such field. */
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

  /** Returns false if it could not be sent. The stream has its `call` either way. */
  static send(run: ChainRun, service: GrpcService, extensions: HeaderList): bool {
    const call = create<ServiceCall>();
    call.sentAt = nowInMilliseconds();
    run.call = call;
    if (sendCheck(run, service, extensions) !== Dispatch.Sent) return false;
    run.awaitCallout(lastToken());
    return true;
  }

  /** The stream's call, once. */
  static take(run: ChainRun): ServiceCall | null {
    const call = run.call;
    run.call = null;
    return call;
  }

  receive(message: Slice): void {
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
