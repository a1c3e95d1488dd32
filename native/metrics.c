#include "metrics.h"

#include "guest.h"

enum { MAX_LABELS = 2 };

typedef struct {
  Text name;
  bool is_gauge;
  size_t label_count;
  Text labels[MAX_LABELS];
} Family;

static const Family FAMILIES[METRIC_FAMILIES] = {
    {TEXT("celgate.requests_total"), false, 2, {TEXT("outcome"), TEXT("rule")}},
    {TEXT("celgate.shadow_total"), false, 2, {TEXT("outcome"), TEXT("rule")}},
    {TEXT("celgate.checks_total"), false, 2, {TEXT("outcome"), TEXT("filter")}},
    {TEXT("celgate.forgiven_total"), false, 2, {TEXT("outcome"), TEXT("filter")}},
    {TEXT("celgate.cache_total"), false, 2, {TEXT("outcome"), TEXT("filter")}},
    {TEXT("celgate.key_fetches_total"), false, 2, {TEXT("outcome"), TEXT("filter")}},
    {TEXT("celgate.key_age_seconds"), true, 1, {TEXT("filter")}},
    {TEXT("celgate.overflow_total"), false, 0, {{0}}},
};

/** One that the module has defined. Its id is its position. */
typedef struct {
  size_t family;
  /** What follows the family's name. */
  Bytes labels;
} Metric;

bool metrics_define(Plugin* plugin) {
  for (size_t i = 0; i < METRIC_FAMILIES; i++) {
    Family family = FAMILIES[i];
    MetricResult result = (family.is_gauge ? envoy_http_filter_config_define_gauge : envoy_http_filter_config_define_counter)(
        plugin->envoy, family.name, family.labels, family.label_count, &plugin->metric_ids[i]);
    if (result != METRIC_OK) return false;
  }
  return true;
}

static size_t metric_count(const Instance* instance) {
  return instance->metrics.size / sizeof(Metric);
}

void metrics_forget(Instance* instance) {
  for (size_t i = 0; i < metric_count(instance); i++) bytes_free(&((Metric*)instance->metrics.data)[i].labels);
  bytes_free(&instance->metrics);
}

u32 w2c_env_proxy_define_metric(Instance* instance, u32 type, u32 name, u32 name_size, u32 id_at) {
  Text rest = guest_text(instance, name, name_size);
  guest_set_word(instance, id_at, (uint32_t)metric_count(instance));
  for (size_t i = 0; i < METRIC_FAMILIES; i++) {
    if (!text_take(&rest, FAMILIES[i].name)) continue;
    Metric* metric = bytes_extend(&instance->metrics, sizeof(Metric));
    *metric = (Metric){.family = i};
    text_take(&rest, TEXT("."));
    bytes_append(&metric->labels, rest);
    return OK;
  }
  return BAD_ARGUMENT;
}

static u32 record(Instance* instance, u32 id, uint64_t value) {
  if (id >= metric_count(instance)) return NOT_FOUND;
  const Metric* metric = (const Metric*)instance->metrics.data + id;
  const Family* family = &FAMILIES[metric->family];
  size_t count = family->label_count;
  Text rest = bytes_text(&metric->labels);
  Text values[MAX_LABELS];
  for (size_t i = 0; i < count; i++) {
    text_take_until(&rest, '.');
    // Only the last value may hold dots.
    values[i] = i + 1 < count ? text_take_until(&rest, '.') : rest;
  }
  Plugin* plugin = instance->plugin;
  size_t own = plugin->metric_ids[metric->family];
  // A worker goes through a stream, and the main thread through the configuration.
  if (instance->carrier)
    (family->is_gauge ? envoy_http_filter_set_gauge : envoy_http_filter_increment_counter)(
        instance->carrier->envoy, own, values, count, value);
  else
    (family->is_gauge ? envoy_http_filter_config_set_gauge : envoy_http_filter_config_increment_counter)(
        plugin->envoy, own, values, count, value);
  return OK;
}

u32 w2c_env_proxy_increment_metric(Instance* instance, u32 id, u64 count) {
  return record(instance, id, count);
}

u32 w2c_env_proxy_record_metric(Instance* instance, u32 id, u64 value) {
  return record(instance, id, value);
}
