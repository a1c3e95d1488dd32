#include "instance.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "metrics.h"
#include "signatures.h"
#include "streams.h"
#include "timer.h"
#include "traps.h"

/** 1 GiB, which is also what Envoy's Wasm host allows. */
enum { MAX_PAGES = 16384 };
enum { RETRY_MILLISECONDS = 1000 };

static int start(Instance* instance) {
  w2c_gate* gate = &instance->gate;
  wasm2c_gate_instantiate(gate, instance, (struct w2c_wasi__snapshot__preview1*)instance);
  if (gate->w2c_memory.max_pages > MAX_PAGES) gate->w2c_memory.max_pages = MAX_PAGES;
  w2c_gate_0x5Finitialize(gate);
  w2c_gate_proxy_on_context_create(gate, ROOT_CONTEXT, 0);
  return (int)w2c_gate_proxy_on_configure(gate, ROOT_CONTEXT, (uint32_t)instance->plugin->configuration.size);
}

__attribute__((noinline)) static int call_export(Instance* instance, const Event* event) {
  w2c_gate* gate = &instance->gate;
  uint32_t id = event->id;
  switch (event->kind) {
    case ON_CONFIGURE:
      return start(instance);
    case ON_REQUEST_HEADERS:
      w2c_gate_proxy_on_context_create(gate, id, ROOT_CONTEXT);
      return (int)w2c_gate_proxy_on_request_headers(gate, id, 0, event->ends);
    case ON_REQUEST_BODY:
      return (int)w2c_gate_proxy_on_request_body(gate, id, event->size, event->ends);
    case ON_REQUEST_TRAILERS:
      return (int)w2c_gate_proxy_on_request_trailers(gate, id, 0);
    case ON_RESPONSE_HEADERS:
      return (int)w2c_gate_proxy_on_response_headers(gate, id, 0, event->ends);
    case ON_RESPONSE_BODY:
      return (int)w2c_gate_proxy_on_response_body(gate, id, event->size, event->ends);
    case ON_TICK:
      w2c_gate_proxy_on_tick(gate, ROOT_CONTEXT);
      break;
    case ON_HTTP_REPLY:
      w2c_gate_proxy_on_http_call_response(gate, ROOT_CONTEXT, id, (uint32_t)event->reply->header_count,
                                           event->size, 0);
      break;
    case ON_GRPC_REPLY:
      w2c_gate_proxy_on_grpc_receive(gate, ROOT_CONTEXT, id, event->size);
      break;
    case ON_GRPC_FAILURE:
      w2c_gate_proxy_on_grpc_close(gate, ROOT_CONTEXT, id, event->size);
      break;
  }
  return 0;
}

static void log_trap(wasm_rt_trap_t code) {
  char line[160];
  snprintf(line, sizeof line, "celgate's module has trapped, and its requests are refused: %s",
           wasm_rt_strerror(code));
  envoy_log(LOG_ERROR, (Text){line, strlen(line)});
}

static int guarded(Instance* instance, Stream* context, const Event* event) {
  Landing own;
  instance->current = context;
  instance->reply = event->reply;
  own.memory = &instance->gate.w2c_memory;
  landing = &own;
  if (_setjmp(own.place) == 0) {
    int result = call_export(instance, event);
    landing = NULL;
    return result;
  }
  landing = NULL;
  wasm_rt_call_stack_depth = 0;
  log_trap(own.code);
  return TRAPPED;
}

static void demolish(Instance* instance) {
  instance->is_live = false;
  instance->is_detached = false;
  instance->generation++;
  instance->tick_period = 0;
  instance->due = NEVER;
  streams_abandon(instance);
  calls_free(&instance->unsent);
  calls_free(&instance->answered);
  calls_free(&instance->failed);
  metrics_forget(instance);
  wasm2c_gate_free(&instance->gate);
}

/** wasm2c's runtime would end the process if it could not reserve a memory. */
static bool has_address_space(void) {
  void* trial = mmap(NULL, RESERVED_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (trial != MAP_FAILED) return munmap(trial, RESERVED_BYTES) == 0;
  envoy_log(LOG_ERROR, TEXT("celgate cannot reserve 8 GiB of address space, which each worker's module takes"));
  return false;
}

static bool build(Instance* instance) {
  instance->failed_at = monotonic_time();
  if (!has_address_space()) return false;
  instance->is_live = guarded(instance, NULL, &(Event){.kind = ON_CONFIGURE}) > 0;
  if (instance->is_live) return true;
  demolish(instance);
  return false;
}

bool instance_revive(Instance* instance) {
  if (instance->is_live) return true;
  return monotonic_time() - instance->failed_at >= RETRY_MILLISECONDS && build(instance);
}

/** Envoy's Wasm host reports such a failure only once the callback has returned, and the module counts on that. */
static int report_failed_calls(Instance* instance) {
  int result = 0;
  while (instance->failed && result != TRAPPED) {
    Call* call = instance->failed;
    instance->failed = call->next;
    Reply reply = {.status = call->status, .status_message = bytes_text(&call->status_message)};
    result = guarded(instance, NULL, &(Event){.kind = ON_GRPC_FAILURE, .size = call->status, .reply = &reply});
    call_free(call);
  }
  return result;
}

int instance_run(Instance* instance, Stream* context, Event event) {
  int result = guarded(instance, context, &event);
  if (result != TRAPPED && instance->failed && report_failed_calls(instance) == TRAPPED) result = TRAPPED;
  if (result != TRAPPED) return result;
  demolish(instance);
  if (!instance->plugin->is_closing) build(instance);
  return TRAPPED;
}

void instance_leave(Instance* instance) {
  bool is_on_worker = instance->carrier != NULL;
  pthread_mutex_unlock(&instance->lock);
  if (is_on_worker && instance->first_owed) streams_settle(instance);
}

Instance* instance_new(Plugin* plugin) {
  Instance* instance = allocate(sizeof(Instance));
  instance->plugin = plugin;
  instance->due = NEVER;
  pthread_mutex_init(&instance->lock, NULL);
  if (build(instance)) return instance;
  instance_free(instance);
  return NULL;
}

void instance_free(Instance* instance) {
  if (instance->is_live) demolish(instance);
  keys_forget(instance);
  bytes_free(&instance->scratch);
  bytes_free(&instance->second_scratch);
  bytes_free(&instance->answer);
  pthread_mutex_destroy(&instance->lock);
  free(instance);
}
