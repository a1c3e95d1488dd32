// Unary gRPC calls, over Envoy's HTTP streams. Each outcome is the one that Envoy's own gRPC client would report.
#include <arpa/inet.h>

#include "grpc-status.h"
#include "guest.h"
#include "instance.h"
#include "streams.h"

/** Fields of Envoy's GrpcService. */
enum { ENVOY_GRPC = 1, CLUSTER_NAME = 1, AUTHORITY = 2 };

/** More than the module takes. Of a longer reply, it is told only that. */
enum { MAX_REPLY_BYTES = 4 << 20 };
/** The most that `grpc-timeout` can say. */
enum { MAX_TIMEOUT = 99999999 };

/** What precedes each message. */
typedef struct __attribute__((packed)) {
  uint8_t is_compressed;
  uint32_t big_endian_size;
} Prefix;

/** -1 unless it is a number of three digits at most. */
static int number_in(const Text* text) {
  int number = text && text->size > 0 && text->size <= 3 ? 0 : -1;
  for (size_t i = 0; number >= 0 && i < text->size; i++)
    number = text->data[i] >= '0' && text->data[i] <= '9' ? number * 10 + text->data[i] - '0' : -1;
  return number;
}

/** Only the first outcome counts. */
static void end_with(Call* call, uint32_t status, Text message) {
  if (call->has_ended) return;
  call->has_ended = true;
  call->status = status;
  bytes_append(&call->status_message, message);
}

static void end_with_trailers(Call* call, const Header* trailers, size_t count) {
  int status = number_in(find_header(trailers, count, TEXT("grpc-status")));
  const Text* message = find_header(trailers, count, TEXT("grpc-message"));
  end_with(call, status < 0 ? GRPC_UNKNOWN : (uint32_t)status, message ? *message : TEXT(""));
}

/** The last whole message of a reply. Returns false if there is none, or if one is compressed. */
static bool last_message(Text frames, Text* message) {
  bool is_found = false;
  Prefix prefix;
  while (frames.size >= sizeof prefix) {
    memcpy(&prefix, frames.data, sizeof prefix);
    size_t size = ntohl(prefix.big_endian_size);
    if (prefix.is_compressed) return false;
    if (size > frames.size - sizeof prefix) break;
    *message = (Text){frames.data + sizeof prefix, size};
    frames = (Text){message->data + size, frames.size - sizeof prefix - size};
    is_found = true;
  }
  return is_found;
}

/** Tells the module how the call has ended. Any stream may be gone afterwards. */
static void finish(Stream* stream, Call* call) {
  Instance* instance = stream->instance;
  Text message = TEXT("");
  if (call->status == GRPC_OK && !call->is_too_large && !last_message(bytes_text(&call->body), &message))
    call->status = GRPC_INTERNAL;
  Reply reply = {.chunks = &message, .chunk_count = 1, .status = call->status,
                 .status_message = bytes_text(&call->status_message)};
  Event event = {.kind = ON_GRPC_FAILURE, .id = call->token, .size = call->status, .reply = &reply};
  if (call->status == GRPC_OK) {
    event.kind = ON_GRPC_REPLY;
    event.size = call->is_too_large ? MAX_REPLY_BYTES : (uint32_t)message.size;
  }
  instance_enter(instance, stream);
  if (call->generation == instance->generation) instance_run(instance, NULL, event);
  call_free(call);
  instance_leave(instance);
}

static Call* call_with(Stream* stream, uint64_t id) {
  if (stream->starting) return stream->starting;
  Call* call = stream->calls;
  while (call && call->id != id) call = call->next;
  return call;
}

HOOK(void, http_filter_http_stream_headers)
(EnvoyFilter* envoy, Stream* stream, uint64_t id, Header* headers, size_t count, bool ends) {
  Call* call = call_with(stream, id);
  if (!call) return;
  int status = number_in(find_header(headers, count, TEXT(":status")));
  if (ends && (status == 200 || find_header(headers, count, TEXT("grpc-status"))))
    end_with_trailers(call, headers, count);
  else if (status != 200) end_with(call, grpc_status_for_http(status), TEXT(""));
}

HOOK(void, http_filter_http_stream_data)
(EnvoyFilter* envoy, Stream* stream, uint64_t id, Text* chunks, size_t count, bool ends) {
  Call* call = call_with(stream, id);
  if (!call || call->has_ended) return;
  for (size_t i = 0; i < count; i++) {
    if (call->body.size + chunks[i].size > MAX_REPLY_BYTES) call->is_too_large = true;
    if (!call->is_too_large) bytes_append(&call->body, chunks[i]);
  }
  if (ends) end_with(call, GRPC_UNKNOWN, TEXT(""));
}

HOOK(void, http_filter_http_stream_trailers)
(EnvoyFilter* envoy, Stream* stream, uint64_t id, Header* trailers, size_t count) {
  Call* call = call_with(stream, id);
  if (call) end_with_trailers(call, trailers, count);
}

static void on_closed(Stream* stream, uint64_t id) {
  Call* call = stream->starting ? stream->starting : call_take(&stream->calls, id);
  if (!call) return;
  end_with(call, GRPC_INTERNAL, TEXT(""));
  if (!stream->starting) finish(stream, call);
}

HOOK(void, http_filter_http_stream_complete)(EnvoyFilter* envoy, Stream* stream, uint64_t id) {
  on_closed(stream, id);
}

HOOK(void, http_filter_http_stream_reset)(EnvoyFilter* envoy, Stream* stream, uint64_t id, int reason) {
  on_closed(stream, id);
}

static Text framed(Bytes* out, Text message) {
  Prefix prefix = {.big_endian_size = htonl((uint32_t)message.size)};
  out->size = 0;
  bytes_append(out, (Text){(const char*)&prefix, sizeof prefix});
  bytes_append(out, message);
  return bytes_text(out);
}

static Text path_of(Bytes* out, Text service, Text method) {
  Text parts[] = {TEXT("/"), service, TEXT("/"), method};
  out->size = 0;
  for (size_t i = 0; i < COUNT(parts); i++) bytes_append(out, parts[i]);
  return bytes_text(out);
}

static Text timeout_text(char room[static 12], uint32_t milliseconds) {
  char* start = room + 11;
  *start = 'm';
  uint32_t rest = milliseconds < MAX_TIMEOUT ? milliseconds : MAX_TIMEOUT;
  do *--start = (char)('0' + rest % 10);
  while (rest /= 10);
  return (Text){start, (size_t)(room + 12 - start)};
}

static u32 start_call(Stream* stream, Text cluster, const Bytes* headers, Text body, u32 timeout, u32 token_at) {
  Instance* instance = stream->instance;
  Call* call = call_new(instance);
  stream->starting = call;
  CalloutStart start = envoy_http_filter_start_http_stream(stream->envoy, &call->id, cluster, (Header*)headers->data,
                                                           header_count(headers), body, true, timeout);
  stream->starting = NULL;
  if (start == CALLOUT_NO_CLUSTER) end_with(call, GRPC_UNAVAILABLE, TEXT("Cluster not available"));
  else if (start != CALLOUT_STARTED) end_with(call, GRPC_UNAVAILABLE, TEXT(""));
  call_push(call->has_ended ? &instance->failed : &stream->calls, call);
  guest_set_word(instance, token_at, call->token);
  return call->has_ended ? INTERNAL_FAILURE : OK;
}

u32 w2c_env_proxy_grpc_call(Instance* instance, u32 target, u32 target_size, u32 service, u32 service_size, u32 method,
                            u32 method_size, u32 metadata, u32 metadata_size, u32 message, u32 message_size,
                            u32 timeout, u32 token_at) {
  if (!current_filter(instance)) return BAD_ARGUMENT;
  Text destination = protobuf_field(guest_text(instance, target, target_size), ENVOY_GRPC);
  Text cluster = protobuf_field(destination, CLUSTER_NAME);
  Text authority = protobuf_field(destination, AUTHORITY);
  Text path = path_of(&instance->second_scratch, guest_text(instance, service, service_size),
                      guest_text(instance, method, method_size));
  char room[12];
  Bytes* headers = &instance->scratch;
  headers->size = 0;
  header_add(headers, TEXT(":method"), TEXT("POST"));
  header_add(headers, TEXT(":path"), path);
  header_add(headers, TEXT(":authority"), authority.size ? authority : cluster);
  header_add(headers, TEXT("te"), TEXT("trailers"));
  header_add(headers, TEXT("grpc-timeout"), timeout_text(room, timeout));
  header_add(headers, TEXT("content-type"), TEXT("application/grpc"));
  if (!pairs_read(guest_text(instance, metadata, metadata_size), headers)) return BAD_ARGUMENT;
  Text body = framed(&instance->answer, guest_text(instance, message, message_size));
  return start_call(instance->current, cluster, headers, body, timeout, token_at);
}

u32 w2c_env_proxy_get_status(Instance* instance, u32 status_at, u32 start_at, u32 size_at) {
  if (!instance->reply) return NOT_FOUND;
  guest_set_word(instance, status_at, instance->reply->status);
  return guest_return(instance, (Result){start_at, size_at}, instance->reply->status_message);
}
