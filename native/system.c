// The imports for the log, the clock, the tick and the environment.
#include <time.h>

#include "guest.h"
#include "timer.h"

extern char** environ;

/** Both ABIs number the levels alike. */
u32 w2c_env_proxy_log(Instance* instance, u32 level, u32 message, u32 size) {
  Text text = guest_text(instance, message, size);
  if (envoy_log_enabled((int)level)) envoy_log((int)level, text);
  return OK;
}

u32 w2c_env_proxy_get_current_time_nanoseconds(Instance* instance, u32 at) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  uint64_t nanoseconds = (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
  memcpy(guest_memory(instance, at, sizeof nanoseconds), &nanoseconds, sizeof nanoseconds);
  return OK;
}

u32 w2c_env_proxy_set_tick_period_milliseconds(Instance* instance, u32 period) {
  instance->tick_period = period;
  // A reply that waits for the tick must not wait longer.
  if (!instance->answered) timer_set(instance, period ? monotonic_time() + period : NEVER);
  return OK;
}

u32 w2c_wasi__snapshot__preview1_environ_sizes_get(struct w2c_wasi__snapshot__preview1* own, u32 count_at, u32 size_at) {
  uint32_t count = 0, size = 0;
  for (; environ[count]; count++) size += (uint32_t)strlen(environ[count]) + 1;
  guest_set_word((Instance*)own, count_at, count);
  guest_set_word((Instance*)own, size_at, size);
  return OK;
}

u32 w2c_wasi__snapshot__preview1_environ_get(struct w2c_wasi__snapshot__preview1* own, u32 starts_at, u32 texts_at) {
  for (char** entry = environ; *entry; entry++, starts_at += sizeof(uint32_t)) {
    size_t size = strlen(*entry) + 1;
    memcpy(guest_memory((Instance*)own, texts_at, size), *entry, size);
    guest_set_word((Instance*)own, starts_at, texts_at);
    texts_at += (uint32_t)size;
  }
  return OK;
}
