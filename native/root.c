// Envoy lets a module reach a worker only through one of its streams. An instance with no paused stream has
// nothing to do on its worker, so the main thread then does the root's work itself.
#include "root.h"

#include "guest.h"
#include "instance.h"
#include "streams.h"
#include "timer.h"

static void deliver(Instance* instance, const Call* call) {
  Bytes headers = {0};
  pairs_read(bytes_text(&call->pairs), &headers);
  Text body = bytes_text(&call->body);
  Reply reply = {.headers = (Header*)headers.data, .header_count = header_count(&headers),
                 .chunks = &body, .chunk_count = 1};
  instance_run(instance, NULL,
               (Event){.kind = ON_HTTP_REPLY, .id = call->token, .size = (uint32_t)body.size, .reply = &reply});
  bytes_free(&headers);
}

void root_serve(Instance* instance) {
  while (instance->answered) {
    Call* call = instance->answered;
    instance->answered = call->next;
    deliver(instance, call);
    call_free(call);
  }
  int64_t now = monotonic_time();
  if (!instance->is_live || instance->due > now) return;
  timer_set(instance, instance->tick_period ? now + instance->tick_period : NEVER);
  instance_run(instance, NULL, (Event){.kind = ON_TICK});
}

static CalloutStart send_call(Plugin* plugin, Call* call) {
  Bytes headers = {0};
  pairs_read(bytes_text(&call->pairs), &headers);
  CalloutStart start =
      envoy_http_filter_config_http_callout(plugin->envoy, &call->id, bytes_text(&call->cluster),
                                            (Header*)headers.data, header_count(&headers),
                                            bytes_text(&call->body), call->timeout);
  bytes_free(&headers);
  if (start == CALLOUT_STARTED) call_push(&plugin->calls, call);
  return start;
}

uint32_t root_call(Instance* instance, Call* call) {
  Plugin* plugin = instance->plugin;
  if (instance->carrier) {
    call_push(&instance->unsent, call);
    wake_main_thread(plugin);
    return OK;
  }
  CalloutStart start = plugin->is_closing ? CALLOUT_UNAVAILABLE : send_call(plugin, call);
  if (start == CALLOUT_STARTED) return OK;
  call_free(call);
  return start == CALLOUT_UNAVAILABLE ? INTERNAL_FAILURE : BAD_ARGUMENT;
}

/** Keeps a copy of the reply, and makes a tick due. That goes on being posted until one stream has carried it. */
static void answer(Call* call, const Reply* reply) {
  pairs_write(bytes_reuse(&call->pairs, pairs_size(reply->headers, reply->header_count)), reply->headers,
              reply->header_count);
  call->body.size = 0;
  for (size_t i = 0; i < reply->chunk_count; i++) bytes_append(&call->body, reply->chunks[i]);
  call_push(&call->instance->answered, call);
  timer_set(call->instance, 0);
}

/** The module has been told that the call was sent. So it gets what Envoy answers for a cluster with no host. */
static void answer_unsent(Call* call) {
  Header status = {TEXT(":status"), TEXT("503")};
  Text body = TEXT("no healthy upstream");
  answer(call, &(Reply){.headers = &status, .header_count = 1, .chunks = &body, .chunk_count = 1});
}

static void route_work(Instance* instance) {
  if (!instance->paused) root_serve(instance);
  else if (instance->due <= monotonic_time())
    envoy_http_filter_scheduler_commit(instance->paused->scheduler, 0);
}

HOOK(void, http_filter_config_scheduled)(EnvoyConfig* envoy, Plugin* plugin, uint64_t event) {
  plugin->is_posted = false;
  for (uint32_t i = 0; i < plugin->worker_count; i++) {
    Instance* instance = plugin->instances[i];
    instance_enter(instance, NULL);
    while (instance->unsent) {
      Call* call = instance->unsent;
      instance->unsent = call->next;
      if (send_call(plugin, call) != CALLOUT_STARTED) answer_unsent(call);
    }
    route_work(instance);
    instance_leave(instance);
  }
}

HOOK(void, http_filter_config_http_callout_done)
(EnvoyConfig* envoy, Plugin* plugin, uint64_t id, CalloutEnd end, Header* headers, size_t count, Text* chunks,
 size_t chunk_count) {
  // One that Envoy answers while it is being sent is in no list yet.
  Call* call = call_take(&plugin->calls, id);
  if (!call) return;
  Instance* instance = call->instance;
  Reply reply = {.headers = headers, .header_count = count, .chunks = chunks, .chunk_count = chunk_count};
  instance_enter(instance, NULL);
  if (call->generation == instance->generation) answer(call, end == CALLOUT_ANSWERED ? &reply : &(Reply){0});
  else call_free(call);
  route_work(instance);
  instance_leave(instance);
}

HOOK(void, http_filter_scheduled)(EnvoyFilter* envoy, Stream* stream, uint64_t event) {
  Instance* instance = stream->instance;
  instance_enter(instance, stream);
  root_serve(instance);
  instance_leave(instance);
}
