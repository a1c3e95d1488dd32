// gRPC's status codes, and the one that stands for each of HTTP's.
#pragma once

#include <stdint.h>

enum {
  GRPC_OK = 0,
  GRPC_UNKNOWN = 2,
  GRPC_PERMISSION_DENIED = 7,
  GRPC_UNIMPLEMENTED = 12,
  GRPC_INTERNAL = 13,
  GRPC_UNAVAILABLE = 14,
  GRPC_UNAUTHENTICATED = 16,
};

static inline uint32_t grpc_status_for_http(int status) {
  switch (status) {
    case 400:
      return GRPC_INTERNAL;
    case 401:
      return GRPC_UNAUTHENTICATED;
    case 403:
      return GRPC_PERMISSION_DENIED;
    case 404:
      return GRPC_UNIMPLEMENTED;
    case 429:
    case 502:
    case 503:
    case 504:
      return GRPC_UNAVAILABLE;
    default:
      return GRPC_UNKNOWN;
  }
}
