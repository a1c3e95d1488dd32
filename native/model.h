// What the shim keeps: a plugin for each configuration, an instance of the module for each of its workers, and
// a stream for each request.
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "bytes.h"
#include "gate.h"

typedef struct Plugin Plugin;
/** wasm2c hands one of these to each import. */
typedef struct w2c_env Instance;
typedef struct Stream Stream;
typedef struct Call Call;

/** proxy-wasm's results. */
enum { OK = 0, NOT_FOUND = 1, BAD_ARGUMENT = 2, UNREADABLE = 3, INTERNAL_FAILURE = 10 };

enum { ROOT_CONTEXT = 1 };
enum { STREAM_BUCKETS = 4096, METRIC_FAMILIES = 8, CACHED_KEYS = 16, TYPE_GUESSES = 256 };

/** A callout that has not been answered to the module yet. */
struct Call {
  Call* next;
  Instance* instance;
  /** The instance's, when the call was made. */
  uint32_t generation;
  /** What the module knows it by, and what Envoy does. */
  uint32_t token;
  uint64_t id;
  /** For a call of the root context: its request until it is sent, and then its reply. */
  Bytes cluster, pairs, body;
  uint32_t timeout;
  // For gRPC, whose reply gathers in `body`.
  bool has_ended, is_too_large;
  uint32_t status;
  Bytes status_message;
};

/** The reply that the module is being told of. */
typedef struct {
  const Header* headers;
  size_t header_count;
  const Text* chunks;
  size_t chunk_count;
  uint32_t status;
  Text status_message;
} Reply;

/** What is to be done with a stream once the module has returned, since Envoy may call in again meanwhile. */
typedef enum { OWES_NOTHING, OWES_CONTINUE, OWES_REPLY } Debt;

typedef struct {
  uint32_t status;
  Bytes pairs, body, details;
} LocalReply;

struct Stream {
  EnvoyFilter* envoy;
  Instance* instance;
  /** Its context. Zero until the module has seen it, and again once that module has trapped. */
  uint32_t id;
  Stream* next_in_bucket;
  /** Only while it is paused. */
  EnvoyScheduler* scheduler;
  Stream *next_paused, *previous_paused;
  Debt debt;
  Stream* next_owed;
  LocalReply* reply;
  Call* calls;
  /** Envoy is starting this call, and may answer it before it returns. */
  Call* starting;
  /** Its headers have come. */
  bool has_begun;
  /** It has been answered, or has run its course. */
  bool has_ended;
  /** Its headers have been edited since Envoy chose its route. */
  bool has_edits;
};

typedef struct {
  Bytes der;
  struct evp_pkey_st* key;
} CachedKey;

/** Its worker and the main thread both run it, under its lock. Only the worker touches a stream. */
struct w2c_env {
  w2c_gate gate;
  Plugin* plugin;
  pthread_mutex_t lock;
  bool is_live;
  /** It grows each time that the module is built anew. */
  uint32_t generation;
  int64_t failed_at;

  /** The stream whose hook is running. Null on the main thread. */
  Stream* carrier;
  /** The context that host calls act on. Null for the root. */
  Stream* current;
  /** The next callout belongs to the root, whatever the context is. */
  bool is_detached;
  const Reply* reply;
  uint32_t last_id, last_token;

  Stream* paused;
  Stream *first_owed, *last_owed;
  bool is_settling;
  /** The root's calls that the main thread has yet to send, and those whose replies the module has yet to get. */
  Call *unsent, *answered;
  /** gRPC calls that could not be sent, and whose cause the module is to be told. */
  Call* failed;

  uint32_t tick_period;
  /** When the next tick is due, in the milliseconds of `monotonic_time`. */
  _Atomic int64_t due;

  /** For the length of one host call. They stay here, so that a trap leaks nothing. */
  Bytes scratch, second_scratch, answer;
  /** A `Metric` for each that the module has defined. */
  Bytes metrics;
  CachedKey keys[CACHED_KEYS];
  uint32_t next_key;
  uint8_t type_guesses[TYPE_GUESSES];
  Stream* buckets[STREAM_BUCKETS];
};

struct Plugin {
  EnvoyConfig* envoy;
  EnvoyScheduler* scheduler;
  Bytes configuration;
  size_t metric_ids[METRIC_FAMILIES];
  /** The root calls that are under way. Only the main thread touches them. */
  Call* calls;
  /** The main thread has an event to come. */
  atomic_bool is_posted;
  /** Envoy is letting go of it. */
  bool is_closing;
  Plugin* next_in_timer;
  uint32_t worker_count;
  Instance* instances[];
};
