export enum FilterType {
  HttpService,
  GrpcService,
}

export const LAST_FILTER_TYPE = FilterType.GrpcService;

export enum StepFlag {
  /** `onAllow: break` */
  BreakOnAllow = 1,
  /** `onDeny: continue` */
  ContinueOnDeny = 2,
}

export enum ServiceFlag {
  FailureModeAllow = 1,
  /** Tell the upstream when a failure let the request in. */
  MarkFailure = 2,
  PartialBody = 4,
  /** gRPC: the body goes in `raw_body`. */
  RawBody = 8,
  /** gRPC: the peer's certificate goes in the request. */
  PeerCertificate = 16,
  /** HTTP: the path replaces the request's, rather than leading it. */
  OverridePath = 32,
}

export const SERVICE_FLAGS_END = ServiceFlag.OverridePath << 1;
