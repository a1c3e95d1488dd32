#include "metadata.h"

/** Fields of google.protobuf's Struct, ListValue and Value. The last is celgate's own. */
enum { MEMBERS = 1, ENTRY_KEY = 1, ENTRY_VALUE = 2 };
enum { NUMBER_VALUE = 2, STRING_VALUE = 3, BOOL_VALUE = 4, LIST_VALUE = 6, DEFERRED = 15 };

typedef enum { IS_STRING, IS_NUMBER, IS_BOOL, IS_LIST, TYPES } Type;

/** What a path holds after `DEFERRED_VALUE`. The namespace and the key follow it. */
typedef struct {
  uint32_t source, namespace_size;
} PathHead;

typedef struct {
  EnvoyFilter* envoy;
  MetadataSource source;
  Text space, key;
} Place;

static void write_deferred(Bytes* out, Place place) {
  size_t entry = protobuf_begin(out, MEMBERS);
  protobuf_text(out, ENTRY_KEY, place.key);
  size_t value = protobuf_begin(out, ENTRY_VALUE);
  size_t path = protobuf_begin(out, DEFERRED);
  PathHead head = {place.source, (uint32_t)place.space.size};
  bytes_append(out, DEFERRED_VALUE);
  bytes_append(out, (Text){(const char*)&head, sizeof head});
  bytes_append(out, place.space);
  bytes_append(out, place.key);
  protobuf_end(out, path);
  protobuf_end(out, value);
  protobuf_end(out, entry);
}

static bool write_namespace(Instance* instance, Place place) {
  Bytes* out = &instance->answer;
  size_t count = envoy_http_get_metadata_keys_count(place.envoy, place.source, place.space);
  Text* keys = bytes_reuse(&instance->second_scratch, count * sizeof(Text));
  if (count && !envoy_http_get_metadata_keys(place.envoy, place.source, place.space, keys)) return false;
  size_t entry = protobuf_begin(out, MEMBERS);
  protobuf_text(out, ENTRY_KEY, place.space);
  size_t fields = protobuf_begin(out, ENTRY_VALUE);
  for (size_t i = 0; i < count; i++) {
    place.key = keys[i];
    write_deferred(out, place);
  }
  protobuf_end(out, fields);
  protobuf_end(out, entry);
  return true;
}

uint32_t metadata_outline(Instance* instance, EnvoyFilter* envoy, MetadataSource source, Result result) {
  size_t count = envoy_http_get_metadata_namespaces_count(envoy, source);
  Text* spaces = bytes_reuse(&instance->scratch, count * sizeof(Text));
  if (count && !envoy_http_get_metadata_namespaces(envoy, source, spaces)) return UNREADABLE;
  instance->answer.size = 0;
  for (size_t i = 0; i < count; i++)
    if (!write_namespace(instance, (Place){.envoy = envoy, .source = source, .space = spaces[i]})) return UNREADABLE;
  return guest_return(instance, result, bytes_text(&instance->answer));
}

static bool write_element(Bytes* out, Place p, size_t i) {
  Text text;
  double number;
  bool flag;
  size_t element = protobuf_begin(out, MEMBERS);
  if (envoy_http_get_metadata_list_string(p.envoy, p.source, p.space, p.key, i, &text))
    protobuf_text(out, STRING_VALUE, text);
  else if (envoy_http_get_metadata_list_number(p.envoy, p.source, p.space, p.key, i, &number))
    protobuf_double(out, NUMBER_VALUE, number);
  else if (envoy_http_get_metadata_list_bool(p.envoy, p.source, p.space, p.key, i, &flag))
    protobuf_number(out, BOOL_VALUE, flag);
  else return false;
  protobuf_end(out, element);
  return true;
}

static bool write_list(Bytes* out, Place p) {
  size_t size;
  if (!envoy_http_get_metadata_list_size(p.envoy, p.source, p.space, p.key, &size)) return false;
  size_t list = protobuf_begin(out, LIST_VALUE);
  for (size_t i = 0; i < size; i++)
    if (!write_element(out, p, i)) return false;
  protobuf_end(out, list);
  return true;
}

/** Returns false if the value has another type. */
static bool write_as(Bytes* out, Place p, Type type) {
  Text text;
  double number;
  bool flag;
  out->size = 0;
  if (type == IS_STRING && envoy_http_get_metadata_string(p.envoy, p.source, p.space, p.key, &text))
    protobuf_text(out, STRING_VALUE, text);
  else if (type == IS_NUMBER && envoy_http_get_metadata_number(p.envoy, p.source, p.space, p.key, &number))
    protobuf_double(out, NUMBER_VALUE, number);
  else if (type == IS_BOOL && envoy_http_get_metadata_bool(p.envoy, p.source, p.space, p.key, &flag))
    protobuf_number(out, BOOL_VALUE, flag);
  else return type == IS_LIST && write_list(out, p);
  return true;
}

static uint8_t* guess_for(Instance* instance, Text path) {
  uint32_t hash = 0;
  for (size_t i = 0; i < path.size; i++) hash = hash * 31 + (uint8_t)path.data[i];
  return &instance->type_guesses[hash % TYPE_GUESSES];
}

uint32_t metadata_value(Instance* instance, EnvoyFilter* envoy, Text path, Result result) {
  PathHead head;
  if (path.size < sizeof head) return UNREADABLE;
  memcpy(&head, path.data, sizeof head);
  Text names = {path.data + sizeof head, path.size - sizeof head};
  if (head.source > CLUSTER_METADATA || head.namespace_size > names.size) return UNREADABLE;
  Place place = {envoy, head.source, {names.data, head.namespace_size},
                 {names.data + head.namespace_size, names.size - head.namespace_size}};
  // Envoy logs an error whenever it is asked for the wrong type. So the type that a key last had is tried first.
  uint8_t* guess = guess_for(instance, names);
  for (int tries = 0; tries < TYPES; tries++, *guess = (*guess + 1) % TYPES)
    if (write_as(&instance->answer, place, *guess)) return guest_return(instance, result, bytes_text(&instance->answer));
  return UNREADABLE;
}
