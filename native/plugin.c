// Envoy's hooks for the library, and for each configuration of the filter.
#include <stdio.h>
#include <stdlib.h>

#include "instance.h"
#include "metrics.h"
#include "signatures.h"
#include "streams.h"
#include "timer.h"
#include "traps.h"

/** Null if this Envoy has them all. */
static const char* missing_callback(void) {
#define CHECK(result, name, parameters) \
  if (!envoy_##name) return #name;
  ENVOY_CALLBACKS(CHECK)
#undef CHECK
  return NULL;
}

HOOK(const char*, program_init)(void) {
  const char* missing = missing_callback();
  if (missing) {
    fprintf(stderr, "celgate: the native host needs Envoy 1.40 or later, and this one has no %s; use --host wasm\n",
            missing);
    return NULL;
  }
  wasm_rt_init();
  return traps_init() && signatures_init() ? ABI_VERSION : NULL;
}

static void plugin_free(Plugin* plugin) {
  for (uint32_t i = 0; i < plugin->worker_count; i++)
    if (plugin->instances[i]) instance_free(plugin->instances[i]);
  if (plugin->scheduler) envoy_http_filter_config_scheduler_delete(plugin->scheduler);
  calls_free(&plugin->calls);
  bytes_free(&plugin->configuration);
  free(plugin);
}

HOOK(Plugin*, http_filter_config_new)(EnvoyConfig* envoy, Text name, Text configuration) {
  uint32_t workers = envoy_get_concurrency();
  Plugin* plugin = allocate(sizeof(Plugin) + workers * sizeof(Instance*));
  plugin->envoy = envoy;
  plugin->worker_count = workers;
  plugin->scheduler = envoy_http_filter_config_scheduler_new(envoy);
  bytes_append(&plugin->configuration, configuration);
  bool is_ready = plugin->scheduler && metrics_define(plugin);
  for (uint32_t i = 0; i < workers && is_ready; i++) {
    plugin->instances[i] = instance_new(plugin);
    is_ready = plugin->instances[i] != NULL;
  }
  if (is_ready && timer_watch(plugin)) return plugin;
  plugin_free(plugin);
  return NULL;
}

/** Envoy calls this once the last of the plugin's streams has ended. */
HOOK(void, http_filter_config_destroy)(Plugin* plugin) {
  timer_forget(plugin);
  plugin->is_closing = true;
  // A last tick hands over the counts.
  for (uint32_t i = 0; i < plugin->worker_count; i++) {
    Instance* instance = plugin->instances[i];
    instance_enter(instance, NULL);
    if (instance->is_live) instance_run(instance, NULL, (Event){.kind = ON_TICK});
    instance_leave(instance);
  }
  plugin_free(plugin);
}
