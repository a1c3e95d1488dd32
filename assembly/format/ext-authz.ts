// The fields of the ext_authz messages that the filter and its simulated host both handle.

// envoy.config.core.v3.GrpcService
export const ENVOY_GRPC = 1;

export enum EnvoyGrpcField {
  ClusterName = 1,
  Authority = 2,
}

// envoy.service.auth.v3.CheckRequest
export const ATTRIBUTES = 1;

export enum Context {
  Source = 1,
  Destination = 2,
  Request = 4,
  Extensions = 10,
  Metadata = 11,
  TlsSession = 12,
  RouteMetadata = 13,
}

// envoy.service.auth.v3.CheckResponse
export enum Check {
  Status = 1,
  Denied = 2,
  Ok = 3,
  Metadata = 4,
  Error = 5,
}

export enum Ok {
  Headers = 2,
  Metadata = 3,
  HeadersToRemove = 5,
  ResponseHeaders = 6,
  ParametersToSet = 7,
  ParametersToRemove = 8,
}

export enum Denied {
  Status = 1,
  Headers = 2,
  Body = 3,
}

/** In both google.rpc.Status and envoy.type.v3.HttpStatus. */
export const CODE = 1;

// envoy.config.core.v3.HeaderValueOption
export enum OptionField {
  Header = 1,
  Append = 2,
  AppendAction = 3,
}
