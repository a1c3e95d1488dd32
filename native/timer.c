#include "timer.h"

#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <time.h>

/** A tick is posted again after this long, since the stream that was to carry it may have ended. */
enum { REPOST_MILLISECONDS = 5 };
enum { LONGEST_SLEEP_MILLISECONDS = 60000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Plugin* plugins;
/** Wakes the thread. It takes no lock, so a worker can use it while it holds its own. */
static _Atomic int alarm_bell = -1;

int64_t monotonic_time(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void wake_main_thread(Plugin* plugin) {
  if (!atomic_exchange(&plugin->is_posted, true))
    envoy_http_filter_config_scheduler_commit(plugin->scheduler, 0);
}

/** Returns how long to sleep. */
static int post_due_ticks(void) {
  int64_t now = monotonic_time();
  int64_t sleep = LONGEST_SLEEP_MILLISECONDS;
  pthread_mutex_lock(&lock);
  for (Plugin* plugin = plugins; plugin; plugin = plugin->next_in_timer)
    for (uint32_t i = 0; i < plugin->worker_count; i++) {
      int64_t left = plugin->instances[i]->due - now;
      if (left <= 0) wake_main_thread(plugin);
      if (left <= 0) left = REPOST_MILLISECONDS;
      if (left < sleep) sleep = left;
    }
  pthread_mutex_unlock(&lock);
  return (int)sleep;
}

/** It lasts as long as the process. The library is linked so that it is never unloaded. */
static void* run(void* unused) {
  for (;;) {
    eventfd_t rings;
    if (poll(&(struct pollfd){.fd = alarm_bell, .events = POLLIN}, 1, post_due_ticks()) > 0)
      eventfd_read(alarm_bell, &rings);
  }
  return unused;
}

static bool start_thread(void) {
  if (alarm_bell < 0) alarm_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  // Signals are for Envoy's own threads.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t thread;
  bool has_started = alarm_bell >= 0 && pthread_create(&thread, NULL, run, NULL) == 0;
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  if (has_started) pthread_detach(thread);
  return has_started;
}

bool timer_watch(Plugin* plugin) {
  static bool is_running;
  pthread_mutex_lock(&lock);
  is_running = is_running || start_thread();
  bool is_watched = is_running;
  if (is_watched) {
    plugin->next_in_timer = plugins;
    plugins = plugin;
    eventfd_write(alarm_bell, 1);
  }
  pthread_mutex_unlock(&lock);
  return is_watched;
}

void timer_forget(Plugin* plugin) {
  pthread_mutex_lock(&lock);
  Plugin** link = &plugins;
  while (*link && *link != plugin) link = &(*link)->next_in_timer;
  if (*link) *link = plugin->next_in_timer;
  pthread_mutex_unlock(&lock);
}

void timer_set(Instance* instance, int64_t due) {
  if (atomic_exchange(&instance->due, due) > due && alarm_bell >= 0) eventfd_write(alarm_bell, 1);
}
