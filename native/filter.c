// Envoy's hooks for a request and its response.
#include <stdlib.h>

#include "instance.h"
#include "streams.h"

HOOK(Stream*, http_filter_new)(Plugin* plugin, EnvoyFilter* envoy) {
  Stream* stream = malloc(sizeof(Stream));
  if (!stream) abort();
  uint32_t worker = envoy_http_filter_get_worker_index(envoy);
  *stream = (Stream){.envoy = envoy, .instance = plugin->instances[worker % plugin->worker_count]};
  return stream;
}

HOOK(void, http_filter_stream_complete)(EnvoyFilter* envoy, Stream* stream) {
  if (stream) stream->has_ended = true;
}

HOOK(void, http_filter_destroy)(Stream* stream) {
  Instance* instance = stream->instance;
  pthread_mutex_lock(&instance->lock);
  stream_delist(stream);
  pthread_mutex_unlock(&instance->lock);
  stream_free(stream);
}

/**
 * Runs an export for a stream, with the lock held. Gives `stopped` if the stream has been answered. A stream that
 * the module does not know is refused, since a trap has taken what was to be checked or edited.
 */
static int run(Stream* stream, Event event, int stopped) {
  event.id = stream->id;
  int status = stream->id ? instance_run(stream->instance, stream, event) : TRAPPED;
  if (status == TRAPPED) stream_fail(stream);
  return status == TRAPPED || stream->debt == OWES_REPLY ? stopped : status;
}

static int on_request(Stream* stream, Event event, int stopped) {
  Instance* instance = stream->instance;
  // Its reply may be waiting behind those of other streams.
  if (stream->has_ended) return stopped;
  instance_enter(instance, stream);
  if (event.kind == ON_REQUEST_HEADERS && instance_revive(instance)) stream_enlist(stream);
  int status = run(stream, event, stopped);
  if (status == CONTINUE) {
    stream_unpause(stream);
    stream_reroute(stream);
  } else if (!stream->has_ended) stream_pause(stream);
  instance_leave(instance);
  return status;
}

static int on_response(Stream* stream, Event event, int stopped) {
  Instance* instance = stream->instance;
  // Either the response is our own, or an earlier filter has sent it before the module saw the request.
  if (stream->has_ended || !stream->has_begun) return CONTINUE;
  instance_enter(instance, stream);
  int status = run(stream, event, stopped);
  instance_leave(instance);
  return status;
}

static Event chunk_event(int kind, EnvoyFilter* envoy, BodyKind body, bool ends) {
  return (Event){.kind = kind, .size = (uint32_t)envoy_http_get_body_size(envoy, body), .ends = ends};
}

HOOK(int, http_filter_request_headers)(EnvoyFilter* envoy, Stream* stream, bool ends) {
  stream->has_begun = true;
  return on_request(stream, (Event){.kind = ON_REQUEST_HEADERS, .ends = ends}, STOP_ALL);
}

HOOK(int, http_filter_request_body)(EnvoyFilter* envoy, Stream* stream, bool ends) {
  return on_request(stream, chunk_event(ON_REQUEST_BODY, envoy, REQUEST_CHUNK, ends), DISCARD_DATA);
}

HOOK(int, http_filter_request_trailers)(EnvoyFilter* envoy, Stream* stream) {
  return on_request(stream, (Event){.kind = ON_REQUEST_TRAILERS}, STOP);
}

HOOK(int, http_filter_response_headers)(EnvoyFilter* envoy, Stream* stream, bool ends) {
  return on_response(stream, (Event){.kind = ON_RESPONSE_HEADERS, .ends = ends}, STOP_ALL);
}

HOOK(int, http_filter_response_body)(EnvoyFilter* envoy, Stream* stream, bool ends) {
  return on_response(stream, chunk_event(ON_RESPONSE_BODY, envoy, RESPONSE_CHUNK, ends), DISCARD_DATA);
}

// Envoy loads no module that lacks these.
HOOK(int, http_filter_response_trailers)(EnvoyFilter* envoy, Stream* stream) {
  return CONTINUE;
}
HOOK(void, http_filter_downstream_above_write_buffer_high_watermark)(EnvoyFilter* envoy, Stream* stream) {}
HOOK(void, http_filter_downstream_below_write_buffer_low_watermark)(EnvoyFilter* envoy, Stream* stream) {}
