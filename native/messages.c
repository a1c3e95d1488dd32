// The imports for a stream's headers and bodies, and for what becomes of it.
#include "guest.h"
#include "streams.h"

/** proxy-wasm's numbers. The first three maps have Envoy's own. */
enum { CALLOUT_HEADERS = 6 };
enum { REQUEST_BODY = 0, RESPONSE_BODY = 1, CALLOUT_BODY = 4, GRPC_MESSAGE = 5, CONFIGURATION = 7 };

u32 w2c_env_proxy_set_effective_context(Instance* instance, u32 id) {
  if (id == 0) instance->is_detached = true;
  Stream* stream = id == ROOT_CONTEXT ? NULL : stream_find(instance, id);
  if (!stream && id != ROOT_CONTEXT) return BAD_ARGUMENT;
  instance->current = stream;
  return OK;
}

u32 w2c_env_proxy_get_header_map_pairs(Instance* instance, u32 map, u32 start_at, u32 size_at) {
  Result result = {start_at, size_at};
  const Reply* reply = instance->reply;
  if (map == CALLOUT_HEADERS && reply)
    return guest_return_pairs(instance, result, reply->headers, reply->header_count);
  EnvoyFilter* envoy = current_filter(instance);
  if (!envoy || map > RESPONSE_HEADERS) return BAD_ARGUMENT;
  size_t count = envoy_http_get_headers_size(envoy, map);
  Header* headers = bytes_reuse(&instance->scratch, count * sizeof(Header));
  if (!envoy_http_get_headers(envoy, map, headers)) return BAD_ARGUMENT;
  return guest_return_pairs(instance, result, headers, count);
}

typedef bool Edit(EnvoyFilter*, HeaderMap, Text name, Text value);

static u32 edit_header(Instance* instance, Edit* edit, u32 map, Text name, Text value) {
  EnvoyFilter* envoy = current_filter(instance);
  if (!envoy || map > RESPONSE_HEADERS || !edit(envoy, map, name, value)) return BAD_ARGUMENT;
  if (map == REQUEST_HEADERS) instance->current->has_edits = true;
  return OK;
}

/** Envoy would leave an empty header out. A space stays, and HTTP/1.1 reads it as empty. */
static Text header_value(Instance* instance, u32 start, u32 size) {
  return size ? guest_text(instance, start, size) : TEXT(" ");
}

u32 w2c_env_proxy_add_header_map_value(Instance* instance, u32 map, u32 name, u32 name_size, u32 value,
                                       u32 value_size) {
  return edit_header(instance, envoy_http_add_header, map, guest_text(instance, name, name_size),
                     header_value(instance, value, value_size));
}

u32 w2c_env_proxy_replace_header_map_value(Instance* instance, u32 map, u32 name, u32 name_size, u32 value,
                                           u32 value_size) {
  return edit_header(instance, envoy_http_set_header, map, guest_text(instance, name, name_size),
                     header_value(instance, value, value_size));
}

u32 w2c_env_proxy_remove_header_map_value(Instance* instance, u32 map, u32 name, u32 name_size) {
  return edit_header(instance, envoy_http_set_header, map, guest_text(instance, name, name_size), (Text){0});
}

static u32 return_range(Instance* instance, Result result, const Text* chunks, size_t count, size_t from,
                        size_t size) {
  size_t total = 0;
  for (size_t i = 0; i < count; i++) total += chunks[i].size;
  if (from > total || size > total - from) return BAD_ARGUMENT;
  char* out = guest_result(instance, result, size);
  for (size_t i = 0; i < count && size > 0; i++) {
    size_t skipped = from < chunks[i].size ? from : chunks[i].size;
    size_t taken = chunks[i].size - skipped < size ? chunks[i].size - skipped : size;
    if (taken) memcpy(out, chunks[i].data + skipped, taken);
    out += taken;
    size -= taken;
    from -= skipped;
  }
  return OK;
}

u32 w2c_env_proxy_get_buffer_bytes(Instance* instance, u32 buffer, u32 from, u32 size, u32 start_at, u32 size_at) {
  Result result = {start_at, size_at};
  const Reply* reply = instance->reply;
  Text configuration = bytes_text(&instance->plugin->configuration);
  if (buffer == CONFIGURATION) return return_range(instance, result, &configuration, 1, from, size);
  if ((buffer == CALLOUT_BODY || buffer == GRPC_MESSAGE) && reply)
    return return_range(instance, result, reply->chunks, reply->chunk_count, from, size);
  EnvoyFilter* envoy = current_filter(instance);
  if (!envoy || buffer > RESPONSE_BODY) return BAD_ARGUMENT;
  BodyKind kind = buffer == REQUEST_BODY ? REQUEST_CHUNK : RESPONSE_CHUNK;
  size_t count = envoy_http_get_body_chunks_size(envoy, kind);
  Text* chunks = bytes_reuse(&instance->scratch, count * sizeof(Text));
  if (!envoy_http_get_body_chunks(envoy, kind, chunks)) return BAD_ARGUMENT;
  return return_range(instance, result, chunks, count, from, size);
}

/** The module only ever replaces the whole chunk of a response. */
u32 w2c_env_proxy_set_buffer_bytes(Instance* instance, u32 buffer, u32 from, u32 size, u32 bytes, u32 bytes_size) {
  Text text = guest_text(instance, bytes, bytes_size);
  EnvoyFilter* envoy = current_filter(instance);
  if (!envoy || buffer != RESPONSE_BODY || from != 0 || size != envoy_http_get_body_size(envoy, RESPONSE_CHUNK))
    return BAD_ARGUMENT;
  bool is_done =
      envoy_http_drain_body(envoy, RESPONSE_CHUNK, size) && envoy_http_append_body(envoy, RESPONSE_CHUNK, text);
  return is_done ? OK : BAD_ARGUMENT;
}

u32 w2c_env_proxy_continue_stream(Instance* instance, u32 direction) {
  if (!current_filter(instance)) return BAD_ARGUMENT;
  stream_owe_continue(instance->current);
  return OK;
}

u32 w2c_env_proxy_send_local_response(Instance* instance, u32 status, u32 details, u32 details_size, u32 body,
                                      u32 body_size, u32 pairs, u32 pairs_size, u32 grpc_status) {
  if (!current_filter(instance)) return BAD_ARGUMENT;
  stream_owe_reply(instance->current, status, guest_text(instance, pairs, pairs_size),
                   guest_text(instance, body, body_size), guest_text(instance, details, details_size));
  return OK;
}
