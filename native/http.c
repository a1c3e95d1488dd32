// HTTP callouts.
#include <stdio.h>

#include "guest.h"
#include "instance.h"
#include "root.h"
#include "streams.h"

static u32 call_for_root(Instance* instance, Text cluster, Text pairs, Text body, u32 timeout) {
  Call* call = call_new(instance);
  bytes_append(&call->cluster, cluster);
  bytes_append(&call->pairs, pairs);
  bytes_append(&call->body, body);
  call->timeout = timeout;
  return root_call(instance, call);
}

static u32 call_for_stream(Stream* stream, Text cluster, Text pairs, Text body, u32 timeout) {
  Bytes* headers = &stream->instance->scratch;
  char length[24];
  headers->size = 0;
  if (!pairs_read(pairs, headers)) return BAD_ARGUMENT;
  if (body.size)
    header_add(headers, TEXT("content-length"), (Text){length, (size_t)snprintf(length, sizeof length, "%zu", body.size)});
  Call* call = call_new(stream->instance);
  stream->starting = call;
  CalloutStart start = envoy_http_filter_http_callout(stream->envoy, &call->id, cluster, (Header*)headers->data,
                                                      header_count(headers), body, timeout);
  stream->starting = NULL;
  if (start == CALLOUT_STARTED) {
    call_push(&stream->calls, call);
    return OK;
  }
  call_free(call);
  return start == CALLOUT_UNAVAILABLE ? INTERNAL_FAILURE : BAD_ARGUMENT;
}

u32 w2c_env_proxy_http_call(Instance* instance, u32 cluster_start, u32 cluster_size, u32 pairs_start, u32 pairs_size,
                            u32 body_start, u32 body_size, u32 trailers, u32 trailers_size, u32 timeout, u32 token_at) {
  Text cluster = guest_text(instance, cluster_start, cluster_size);
  Text pairs = guest_text(instance, pairs_start, pairs_size);
  Text body = guest_text(instance, body_start, body_size);
  // Envoy cancels a stream's calls when its client leaves.
  bool is_roots = instance->is_detached || !current_filter(instance);
  instance->is_detached = false;
  u32 result = is_roots ? call_for_root(instance, cluster, pairs, body, timeout)
                        : call_for_stream(instance->current, cluster, pairs, body, timeout);
  guest_set_word(instance, token_at, instance->last_token);
  return result;
}

HOOK(void, http_filter_http_callout_done)
(EnvoyFilter* envoy, Stream* stream, uint64_t id, CalloutEnd end, Header* headers, size_t count, Text* chunks,
 size_t chunk_count) {
  Call* call = stream->starting ? NULL : call_take(&stream->calls, id);
  if (!call) return;
  Instance* instance = stream->instance;
  Reply reply = {0};
  if (end == CALLOUT_ANSWERED)
    reply = (Reply){.headers = headers, .header_count = count, .chunks = chunks, .chunk_count = chunk_count};
  Event event = {.kind = ON_HTTP_REPLY, .id = call->token, .reply = &reply};
  for (size_t i = 0; i < reply.chunk_count; i++) event.size += (uint32_t)chunks[i].size;
  instance_enter(instance, stream);
  if (call->generation == instance->generation) instance_run(instance, NULL, event);
  call_free(call);
  instance_leave(instance);
}
