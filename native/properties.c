// The imports for Envoy's attributes and its filter state, in the encoding of its Wasm host.
#include "guest.h"
#include "metadata.h"

typedef enum {
  STRING,
  /** A string that the Wasm host gives as empty where Envoy has none. */
  STRING_OR_EMPTY,
  /** One that the Wasm host leaves out where it is empty. */
  NONEMPTY_STRING,
  NUMBER,
  /** A bool that is false where Envoy has none. */
  FLAG,
  START_TIME,
  HEADERS_BYTES,
  /** It is there only once the stream has ended. */
  DURATION,
  METADATA,
} Kind;

typedef struct {
  /** NUL separates its parts. */
  Text path;
  Kind kind;
  /** Envoy's number for the attribute, or a `MetadataSource`. */
  int id;
} Property;

/** src/render/native-host.ts refuses a policy that reads any other. The most used come first. */
static const Property PROPERTIES[] = {
    {TEXT("source\0address"), STRING, 24},
    {TEXT("metadata"), METADATA, DYNAMIC_METADATA},
    {TEXT("request\0duration"), DURATION, 0},
    {TEXT("destination\0address"), STRING, 26},
    {TEXT("request\0protocol"), STRING, 10},
    {TEXT("connection\0tls_version"), STRING, 31},
    {TEXT("request\0time"), START_TIME, 0},
    {TEXT("request\0headers_bytes"), HEADERS_BYTES, 0},
    {TEXT("source\0port"), NUMBER, 25},
    {TEXT("destination\0port"), NUMBER, 27},
    {TEXT("connection\0id"), NUMBER, 28},
    {TEXT("connection\0mtls"), FLAG, 29},
    {TEXT("connection\0requested_server_name"), STRING_OR_EMPTY, 30},
    {TEXT("connection\0subject_local_certificate"), STRING, 32},
    {TEXT("connection\0subject_peer_certificate"), STRING, 33},
    {TEXT("connection\0dns_san_local_certificate"), STRING, 34},
    {TEXT("connection\0dns_san_peer_certificate"), STRING, 35},
    {TEXT("connection\0uri_san_local_certificate"), STRING, 36},
    {TEXT("connection\0uri_san_peer_certificate"), STRING, 37},
    {TEXT("connection\0sha256_peer_certificate_digest"), NONEMPTY_STRING, 38},
    {TEXT("connection\0transport_failure_reason"), NONEMPTY_STRING, 39},
    {TEXT("xds\0cluster_name"), STRING, 57},
    {TEXT("xds\0cluster_metadata"), METADATA, CLUSTER_METADATA},
    {TEXT("xds\0listener_direction"), NUMBER, 59},
    {TEXT("xds\0route_name"), STRING, 61},
    {TEXT("xds\0route_metadata"), METADATA, ROUTE_METADATA},
    {TEXT("xds\0virtual_host_name"), STRING, 63},
    {TEXT("xds\0filter_chain_name"), STRING_OR_EMPTY, 66},
};

static u32 return_number(Instance* instance, Result result, uint64_t number) {
  return guest_return(instance, result, (Text){(const char*)&number, sizeof number});
}

static uint64_t size_of_headers(Instance* instance, EnvoyFilter* envoy) {
  size_t count = envoy_http_get_headers_size(envoy, REQUEST_HEADERS);
  Header* headers = bytes_reuse(&instance->scratch, count * sizeof(Header));
  uint64_t size = 0;
  if (envoy_http_get_headers(envoy, REQUEST_HEADERS, headers))
    for (size_t i = 0; i < count; i++) size += headers[i].name.size + headers[i].value.size;
  return size;
}

static u32 return_property(Instance* instance, EnvoyFilter* envoy, const Property* property, Result result) {
  Text text = TEXT("");
  uint64_t number;
  bool flag = false;
  Text rest = property->path;
  // This makes Envoy choose the route again if an earlier filter has asked for that. Else it would name the old one.
  if (text_take(&rest, TEXT("xds\0"))) envoy_http_get_cluster_name(envoy, &rest);
  switch (property->kind) {
    case STRING:
    case STRING_OR_EMPTY:
    case NONEMPTY_STRING: {
      bool is_there = envoy_http_filter_get_attribute_string(envoy, property->id, &text);
      if (property->kind == NONEMPTY_STRING && text.size == 0) return NOT_FOUND;
      if (is_there) return guest_return(instance, result, text);
      return property->kind == STRING_OR_EMPTY ? guest_return(instance, result, TEXT("")) : NOT_FOUND;
    }
    case NUMBER:
      if (!envoy_http_filter_get_attribute_int(envoy, property->id, &number)) return NOT_FOUND;
      return return_number(instance, result, number);
    case FLAG:
      flag = envoy_http_filter_get_attribute_bool(envoy, property->id, &flag) && flag;
      return guest_return(instance, result, (Text){(const char*)&flag, sizeof flag});
    case START_TIME: {
      Timings timings;
      envoy_http_get_timing_info(envoy, &timings);
      return return_number(instance, result, (uint64_t)timings.start_nanoseconds);
    }
    case HEADERS_BYTES:
      return return_number(instance, result, size_of_headers(instance, envoy));
    case DURATION:
      return instance->current->has_ended ? return_number(instance, result, 0) : NOT_FOUND;
    case METADATA:
      return metadata_outline(instance, envoy, property->id, result);
  }
  return UNREADABLE;
}

static u32 return_filter_state(Instance* instance, EnvoyFilter* envoy, Text key, Result result) {
  Text text;
  if (!envoy_http_has_filter_state(envoy, key)) return NOT_FOUND;
  return envoy_http_get_filter_state_typed(envoy, key, &text) ? guest_return(instance, result, text) : UNREADABLE;
}

/** Where the Wasm host would keep it, so that one format of the access log serves both hosts. */
static Text own_state_key(Instance* instance, Text name) {
  instance->scratch.size = 0;
  bytes_append(&instance->scratch, TEXT("wasm."));
  bytes_append(&instance->scratch, name);
  return bytes_text(&instance->scratch);
}

/** What this host lacks is unreadable and never absent, so a rule that reads it fails. */
u32 w2c_env_proxy_get_property(Instance* instance, u32 path_start, u32 path_size, u32 start_at, u32 size_at) {
  Result result = {start_at, size_at};
  Text path = guest_text(instance, path_start, path_size);
  EnvoyFilter* envoy = current_filter(instance);
  if (!envoy) return UNREADABLE;
  Text rest = path;
  if (text_take(&rest, DEFERRED_VALUE)) return metadata_value(instance, envoy, rest, result);
  for (size_t i = 0; i < COUNT(PROPERTIES); i++)
    if (text_equals(path, PROPERTIES[i].path)) return return_property(instance, envoy, &PROPERTIES[i], result);
  if (text_take(&rest, TEXT("filter_state\0"))) return return_filter_state(instance, envoy, rest, result);
  if (!text_take(&rest, TEXT("celgate."))) return UNREADABLE;
  return return_filter_state(instance, envoy, own_state_key(instance, path), result);
}

u32 w2c_env_proxy_set_property(Instance* instance, u32 name, u32 name_size, u32 value, u32 value_size) {
  Text key = own_state_key(instance, guest_text(instance, name, name_size));
  Text text = guest_text(instance, value, value_size);
  EnvoyFilter* envoy = current_filter(instance);
  return envoy && envoy_http_set_filter_state_bytes(envoy, key, text) ? OK : BAD_ARGUMENT;
}
