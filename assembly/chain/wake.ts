import { create } from "../memory/arena";

export enum WakeKind {
  /** A call that was reset has a reply too, with no headers. */
  HttpReply,
  GrpcReply,
  GrpcFailure,
  /** More of the request's body has come, or its end. */
  Body,
  /** What the filter waited for has happened, or the wait has timed out. */
  Signal,
}

/** Why a paused request goes on. */
@unmanaged
export class Wake {
  kind: WakeKind;
  /** The number of an HTTP reply's headers, or a gRPC failure's status. */
  code: i32;
  /** Of an HTTP reply's body, or of a gRPC reply. */
  size: i32;

  static create(kind: WakeKind, code: i32 = 0, size: i32 = 0): Wake {
    const wake = create<Wake>();
    wake.kind = kind;
    wake.code = code;
    wake.size = size;
    return wake;
  }
}
