// Builds an instance of the module, runs it, and builds it anew after a trap.
#pragma once

#include "model.h"

/** One of the module's exports, with its arguments. */
typedef struct {
  enum {
    ON_CONFIGURE,
    ON_TICK,
    ON_REQUEST_HEADERS,
    ON_REQUEST_BODY,
    ON_REQUEST_TRAILERS,
    ON_RESPONSE_HEADERS,
    ON_RESPONSE_BODY,
    ON_HTTP_REPLY,
    ON_GRPC_REPLY,
    ON_GRPC_FAILURE,
  } kind;
  /** A stream's context, or a call's token. */
  uint32_t id;
  /** Of a body or a message; or a gRPC status. */
  uint32_t size;
  bool ends;
  const Reply* reply;
} Event;

/** In place of an export's result. */
enum { TRAPPED = -1 };

/** Null if the module rejects the configuration. */
Instance* instance_new(Plugin* plugin);
void instance_free(Instance* instance);

/** Takes the lock. `carrier` is the stream whose hook is running, or null on the main thread. */
static inline void instance_enter(Instance* instance, Stream* carrier) {
  pthread_mutex_lock(&instance->lock);
  instance->carrier = carrier;
}

/** Lets go of the lock, and then does what the module has asked for. Any stream may be gone afterwards. */
void instance_leave(Instance* instance);

/** Runs an export in a stream's context, or in the root's for null. It needs the lock. */
int instance_run(Instance* instance, Stream* context, Event event);

/** Whether the module can run. It tries again, now and then, if that could not be built. */
bool instance_revive(Instance* instance);
