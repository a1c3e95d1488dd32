#include "streams.h"

#include <stdio.h>
#include <stdlib.h>

#include "grpc-status.h"
#include "guest.h"

enum { SERVICE_UNAVAILABLE = 503 };

static Stream** bucket_of(Instance* instance, uint32_t id) {
  return &instance->buckets[id % STREAM_BUCKETS];
}

Stream* stream_find(Instance* instance, uint32_t id) {
  Stream* stream = *bucket_of(instance, id);
  while (stream && stream->id != id) stream = stream->next_in_bucket;
  return stream;
}

void stream_enlist(Stream* stream) {
  Instance* instance = stream->instance;
  do instance->last_id++;
  while (instance->last_id <= ROOT_CONTEXT || stream_find(instance, instance->last_id));
  stream->id = instance->last_id;
  stream->next_in_bucket = *bucket_of(instance, stream->id);
  *bucket_of(instance, stream->id) = stream;
}

void stream_delist(Stream* stream) {
  stream_unpause(stream);
  if (!stream->id) return;
  Stream** link = bucket_of(stream->instance, stream->id);
  while (*link != stream) link = &(*link)->next_in_bucket;
  *link = stream->next_in_bucket;
  stream->id = 0;
}

void stream_pause(Stream* stream) {
  Instance* instance = stream->instance;
  if (stream->scheduler) return;
  stream->scheduler = envoy_http_filter_scheduler_new(stream->envoy);
  if (!stream->scheduler) {
    stream_fail(stream);
    return;
  }
  stream->previous_paused = NULL;
  stream->next_paused = instance->paused;
  if (instance->paused) instance->paused->previous_paused = stream;
  instance->paused = stream;
}

void stream_unpause(Stream* stream) {
  if (!stream->scheduler) return;
  envoy_http_filter_scheduler_delete(stream->scheduler);
  stream->scheduler = NULL;
  if (stream->next_paused) stream->next_paused->previous_paused = stream->previous_paused;
  if (stream->previous_paused) stream->previous_paused->next_paused = stream->next_paused;
  else stream->instance->paused = stream->next_paused;
}

static void owe(Stream* stream, Debt debt) {
  Instance* instance = stream->instance;
  if (stream->debt == OWES_NOTHING) {
    stream->next_owed = NULL;
    if (instance->first_owed) instance->last_owed->next_owed = stream;
    else instance->first_owed = stream;
    instance->last_owed = stream;
  }
  stream->debt = debt;
  stream_unpause(stream);
}

void stream_owe_continue(Stream* stream) {
  if (!stream->has_ended) owe(stream, OWES_CONTINUE);
}

void stream_owe_reply(Stream* stream, uint32_t status, Text pairs, Text body, Text details) {
  if (stream->has_ended) return;
  stream->has_ended = true;
  stream->reply = allocate(sizeof(LocalReply));
  stream->reply->status = status;
  bytes_append(&stream->reply->pairs, pairs);
  bytes_append(&stream->reply->body, body);
  bytes_append(&stream->reply->details, details);
  owe(stream, OWES_REPLY);
}

void stream_fail(Stream* stream) {
  stream_owe_reply(stream, SERVICE_UNAVAILABLE, TEXT(""), TEXT(""), TEXT("celgate_module_failed"));
}

void streams_abandon(Instance* instance) {
  for (size_t i = 0; i < STREAM_BUCKETS; i++)
    while (instance->buckets[i]) {
      Stream* stream = instance->buckets[i];
      if (stream->scheduler || stream->debt == OWES_CONTINUE) stream_fail(stream);
      stream_delist(stream);
    }
}

static void reply_free(LocalReply* reply) {
  bytes_free(&reply->pairs);
  bytes_free(&reply->body);
  bytes_free(&reply->details);
  free(reply);
}

/** By the same test as Envoy's, which then answers in gRPC's way. */
static bool is_grpc(Stream* stream) {
  Text type = {0};
  size_t count;
  envoy_http_get_header(stream->envoy, REQUEST_HEADERS, TEXT("content-type"), &type, 0, &count);
  return text_take(&type, TEXT("application/grpc")) && (type.size == 0 || type.data[0] == '+');
}

static void send_reply(Stream* stream) {
  LocalReply* reply = stream->reply;
  stream->reply = NULL;
  Bytes headers = {0};
  pairs_read(bytes_text(&reply->pairs), &headers);
  char code[12];
  // Without this header, Envoy would tell a gRPC client that all is well.
  if (is_grpc(stream) && !find_header((Header*)headers.data, header_count(&headers), TEXT("grpc-status"))) {
    int size = snprintf(code, sizeof code, "%u", grpc_status_for_http((int)reply->status));
    header_add(&headers, TEXT("grpc-status"), (Text){code, (size_t)size});
  }
  envoy_http_send_response(stream->envoy, reply->status, (Header*)headers.data, header_count(&headers),
                           bytes_text(&reply->body), bytes_text(&reply->details));
  bytes_free(&headers);
  reply_free(reply);
}

void stream_reroute(Stream* stream) {
  if (stream->has_edits) envoy_http_clear_route_cache(stream->envoy);
  stream->has_edits = false;
}

void streams_settle(Instance* instance) {
  // A hook that Envoy calls from in here leaves its debts to this loop, so a crowd cannot overflow the stack.
  if (instance->is_settling) return;
  instance->is_settling = true;
  while (instance->first_owed) {
    Stream* stream = instance->first_owed;
    Debt debt = stream->debt;
    instance->first_owed = stream->next_owed;
    stream->debt = OWES_NOTHING;
    if (debt == OWES_REPLY) {
      send_reply(stream);
      continue;
    }
    stream_reroute(stream);
    envoy_http_filter_continue_decoding(stream->envoy);
  }
  instance->is_settling = false;
}

static void forgive(Stream* stream) {
  Instance* instance = stream->instance;
  Stream* previous = NULL;
  for (Stream* other = instance->first_owed; other != stream; other = other->next_owed) previous = other;
  if (previous) previous->next_owed = stream->next_owed;
  else instance->first_owed = stream->next_owed;
  if (instance->last_owed == stream) instance->last_owed = previous;
}

void stream_free(Stream* stream) {
  if (stream->debt != OWES_NOTHING) forgive(stream);
  if (stream->reply) reply_free(stream->reply);
  calls_free(&stream->calls);
  free(stream);
}

Call* call_new(Instance* instance) {
  Call* call = allocate(sizeof(Call));
  call->instance = instance;
  call->generation = instance->generation;
  // The module takes the token 0 for that of a call which was never sent.
  if (++instance->last_token == 0) instance->last_token++;
  call->token = instance->last_token;
  return call;
}

void call_free(Call* call) {
  bytes_free(&call->cluster);
  bytes_free(&call->pairs);
  bytes_free(&call->body);
  bytes_free(&call->status_message);
  free(call);
}

void calls_free(Call** list) {
  while (*list) {
    Call* call = *list;
    *list = call->next;
    call_free(call);
  }
}

Call* call_take(Call** list, uint64_t id) {
  while (*list && (*list)->id != id) list = &(*list)->next;
  Call* call = *list;
  if (call) *list = call->next;
  return call;
}

void call_push(Call** list, Call* call) {
  while (*list) list = &(*list)->next;
  call->next = NULL;
  *list = call;
}
