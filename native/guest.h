// The module's memory, as its imports see it. Each access is checked, and one out of bounds traps.
#pragma once

#include "model.h"

static inline char* guest_memory(Instance* instance, uint32_t start, size_t size) {
  wasm_rt_memory_t* memory = &instance->gate.w2c_memory;
  if (size > memory->size || start > memory->size - size) wasm_rt_trap(WASM_RT_TRAP_OOB);
  return (char*)memory->data + start;
}

static inline Text guest_text(Instance* instance, uint32_t start, uint32_t size) {
  return (Text){guest_memory(instance, start, size), size};
}

static inline void guest_set_word(Instance* instance, uint32_t at, uint32_t word) {
  memcpy(guest_memory(instance, at, sizeof word), &word, sizeof word);
}

/** The two words through which an import returns bytes. */
typedef struct {
  uint32_t start_at, size_at;
} Result;

/** Has the module allocate a result, for the caller to fill in. */
char* guest_result(Instance* instance, Result result, size_t size);
/** Each of these returns OK. */
uint32_t guest_return(Instance* instance, Result result, Text text);
uint32_t guest_return_pairs(Instance* instance, Result result, const Header* headers, size_t count);

/** Headers in proxy-wasm's format: their count, their sizes, and then each text with a NUL. */
size_t pairs_size(const Header* headers, size_t count);
void pairs_write(char* out, const Header* headers, size_t count);
/** Adds a `Header` for each to `out`. Returns false if the format is broken. */
bool pairs_read(Text pairs, Bytes* out);

static inline size_t header_count(const Bytes* headers) {
  return headers->size / sizeof(Header);
}

static inline const Text* find_header(const Header* headers, size_t count, Text name) {
  for (size_t i = 0; i < count; i++)
    if (text_equals(headers[i].name, name)) return &headers[i].value;
  return NULL;
}

static inline void header_add(Bytes* headers, Text name, Text value) {
  *(Header*)bytes_extend(headers, sizeof(Header)) = (Header){name, value};
}

/** The stream that host calls act on. Null for the root, and off the worker's thread. */
static inline EnvoyFilter* current_filter(const Instance* instance) {
  return instance->carrier && instance->current ? instance->current->envoy : NULL;
}
