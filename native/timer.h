// Envoy gives a dynamic module no timer. So one thread wakes the main thread for each plugin that has a tick due.
#pragma once

#include "model.h"

#define NEVER INT64_MAX

/** In milliseconds. */
int64_t monotonic_time(void);

/** Returns false if the thread cannot be started. */
bool timer_watch(Plugin* plugin);
void timer_forget(Plugin* plugin);
/** Sets when the instance's next tick is due. */
void timer_set(Instance* instance, int64_t due);
/** Has the main thread look at the plugin. It may be called from any thread. */
void wake_main_thread(Plugin* plugin);
