// The part of Envoy's ABI for dynamic modules that the shim uses, in version 0.2.0.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ABI_VERSION "v0.2.0"

/** Bytes that somebody else owns. */
typedef struct {
  const char* data;
  size_t size;
} Text;

typedef struct {
  Text name, value;
} Header;

/** Envoy's side of one stream's filter. */
typedef struct EnvoyFilter EnvoyFilter;
/** Envoy's side of one configuration of the filter. */
typedef struct EnvoyConfig EnvoyConfig;
/** Posts an event, from any thread, to the thread of a filter or to the main one. */
typedef struct EnvoyScheduler EnvoyScheduler;

typedef enum { REQUEST_HEADERS, REQUEST_TRAILERS, RESPONSE_HEADERS } HeaderMap;
typedef enum { REQUEST_CHUNK = 0, RESPONSE_CHUNK = 2 } BodyKind;
typedef enum { DYNAMIC_METADATA, ROUTE_METADATA, CLUSTER_METADATA } MetadataSource;
typedef enum { LOG_WARN = 3, LOG_ERROR = 4 } LogLevel;
typedef enum { CALLOUT_STARTED = 0, CALLOUT_NO_CLUSTER = 2, CALLOUT_UNAVAILABLE = 4 } CalloutStart;
typedef enum { CALLOUT_ANSWERED = 0 } CalloutEnd;
typedef enum { METRIC_OK = 0 } MetricResult;

/** What a hook tells Envoy. proxy-wasm has the same numbers. */
enum { CONTINUE = 0, STOP = 1, DISCARD_DATA = 3, STOP_ALL = 4 };

/** Room for Envoy's timings of a stream, of which only the first is read. */
typedef struct {
  int64_t start_nanoseconds;
  int64_t others[63];
} Timings;

// The result, the name and the parameters of each callback.
#define ENVOY_CALLBACKS(X)                                                                         \
  X(void, log, (int level, Text message))                                                          \
  X(bool, log_enabled, (int level))                                                                \
  X(uint32_t, get_concurrency, (void))                                                             \
  X(uint32_t, http_filter_get_worker_index, (EnvoyFilter*))                                        \
  X(size_t, http_get_headers_size, (EnvoyFilter*, HeaderMap))                                      \
  X(bool, http_get_headers, (EnvoyFilter*, HeaderMap, Header*))                                    \
  X(bool, http_get_header, (EnvoyFilter*, HeaderMap, Text name, Text*, size_t index, size_t*))     \
  X(bool, http_add_header, (EnvoyFilter*, HeaderMap, Text name, Text value))                       \
  X(bool, http_set_header, (EnvoyFilter*, HeaderMap, Text name, Text value))                       \
  X(void, http_clear_route_cache, (EnvoyFilter*))                                                  \
  X(bool, http_get_cluster_name, (EnvoyFilter*, Text*))                                            \
  X(size_t, http_get_body_size, (EnvoyFilter*, BodyKind))                                          \
  X(size_t, http_get_body_chunks_size, (EnvoyFilter*, BodyKind))                                   \
  X(bool, http_get_body_chunks, (EnvoyFilter*, BodyKind, Text*))                                   \
  X(bool, http_append_body, (EnvoyFilter*, BodyKind, Text))                                        \
  X(bool, http_drain_body, (EnvoyFilter*, BodyKind, size_t))                                       \
  X(void, http_send_response, (EnvoyFilter*, uint32_t, Header*, size_t, Text body, Text details))  \
  X(void, http_filter_continue_decoding, (EnvoyFilter*))                                           \
  X(bool, http_filter_get_attribute_string, (EnvoyFilter*, int id, Text*))                         \
  X(bool, http_filter_get_attribute_int, (EnvoyFilter*, int id, uint64_t*))                        \
  X(bool, http_filter_get_attribute_bool, (EnvoyFilter*, int id, bool*))                           \
  X(void, http_get_timing_info, (EnvoyFilter*, Timings*))                                          \
  X(bool, http_has_filter_state, (EnvoyFilter*, Text key))                                         \
  X(bool, http_get_filter_state_typed, (EnvoyFilter*, Text key, Text*))                            \
  X(bool, http_set_filter_state_bytes, (EnvoyFilter*, Text key, Text value))                       \
  X(size_t, http_get_metadata_namespaces_count, (EnvoyFilter*, MetadataSource))                    \
  X(bool, http_get_metadata_namespaces, (EnvoyFilter*, MetadataSource, Text*))                     \
  X(size_t, http_get_metadata_keys_count, (EnvoyFilter*, MetadataSource, Text))                    \
  X(bool, http_get_metadata_keys, (EnvoyFilter*, MetadataSource, Text, Text*))                     \
  X(bool, http_get_metadata_string, (EnvoyFilter*, MetadataSource, Text, Text, Text*))             \
  X(bool, http_get_metadata_number, (EnvoyFilter*, MetadataSource, Text, Text, double*))           \
  X(bool, http_get_metadata_bool, (EnvoyFilter*, MetadataSource, Text, Text, bool*))               \
  X(bool, http_get_metadata_list_size, (EnvoyFilter*, MetadataSource, Text, Text, size_t*))        \
  X(bool, http_get_metadata_list_string, (EnvoyFilter*, MetadataSource, Text, Text, size_t, Text*)) \
  X(bool, http_get_metadata_list_number,                                                           \
    (EnvoyFilter*, MetadataSource, Text, Text, size_t, double*))                                   \
  X(bool, http_get_metadata_list_bool, (EnvoyFilter*, MetadataSource, Text, Text, size_t, bool*))  \
  X(CalloutStart, http_filter_http_callout,                                                        \
    (EnvoyFilter*, uint64_t* id, Text cluster, Header*, size_t, Text body, uint64_t timeout))      \
  X(CalloutStart, http_filter_start_http_stream,                                                   \
    (EnvoyFilter*, uint64_t* id, Text cluster, Header*, size_t, Text body, bool ends, uint64_t))   \
  X(CalloutStart, http_filter_config_http_callout,                                                 \
    (EnvoyConfig*, uint64_t* id, Text cluster, Header*, size_t, Text body, uint64_t timeout))      \
  X(EnvoyScheduler*, http_filter_scheduler_new, (EnvoyFilter*))                                    \
  X(void, http_filter_scheduler_commit, (EnvoyScheduler*, uint64_t event))                         \
  X(void, http_filter_scheduler_delete, (EnvoyScheduler*))                                         \
  X(EnvoyScheduler*, http_filter_config_scheduler_new, (EnvoyConfig*))                             \
  X(void, http_filter_config_scheduler_commit, (EnvoyScheduler*, uint64_t event))                  \
  X(void, http_filter_config_scheduler_delete, (EnvoyScheduler*))                                  \
  X(MetricResult, http_filter_config_define_counter, (EnvoyConfig*, Text, Text*, size_t, size_t*)) \
  X(MetricResult, http_filter_config_define_gauge, (EnvoyConfig*, Text, Text*, size_t, size_t*))   \
  X(MetricResult, http_filter_config_increment_counter,                                            \
    (EnvoyConfig*, size_t id, Text*, size_t, uint64_t))                                            \
  X(MetricResult, http_filter_config_set_gauge, (EnvoyConfig*, size_t id, Text*, size_t, uint64_t)) \
  X(MetricResult, http_filter_increment_counter, (EnvoyFilter*, size_t id, Text*, size_t, uint64_t)) \
  X(MetricResult, http_filter_set_gauge, (EnvoyFilter*, size_t id, Text*, size_t, uint64_t))

// Each is known here as `envoy_NAME`. They are weak, so that an Envoy which lacks one can be told so.
#define DECLARE(result, name, parameters)                                 \
  result envoy_##name parameters __asm__("envoy_dynamic_module_callback_" #name) \
      __attribute__((weak, visibility("default")));
ENVOY_CALLBACKS(DECLARE)
#undef DECLARE

/** Defines a function that Envoy calls. */
#define HOOK(result, name) \
  __attribute__((visibility("default"))) result envoy_dynamic_module_on_##name
