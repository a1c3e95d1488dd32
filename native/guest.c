#include "guest.h"

typedef struct {
  uint32_t name, value;
} PairSizes;

char* guest_result(Instance* instance, Result result, size_t size) {
  if (size > INT32_MAX) wasm_rt_trap(WASM_RT_TRAP_OOB);
  uint32_t start = w2c_gate_proxy_on_memory_allocate(&instance->gate, (uint32_t)size);
  guest_set_word(instance, result.start_at, start);
  guest_set_word(instance, result.size_at, (uint32_t)size);
  return guest_memory(instance, start, size);
}

uint32_t guest_return(Instance* instance, Result result, Text text) {
  char* out = guest_result(instance, result, text.size);
  if (text.size) memcpy(out, text.data, text.size);
  return OK;
}

uint32_t guest_return_pairs(Instance* instance, Result result, const Header* headers, size_t count) {
  pairs_write(guest_result(instance, result, pairs_size(headers, count)), headers, count);
  return OK;
}

size_t pairs_size(const Header* headers, size_t count) {
  size_t size = sizeof(uint32_t) + count * (sizeof(PairSizes) + 2);
  for (size_t i = 0; i < count; i++) size += headers[i].name.size + headers[i].value.size;
  return size;
}

static char* write_text(char* out, Text text) {
  if (text.size) memcpy(out, text.data, text.size);
  out[text.size] = '\0';
  return out + text.size + 1;
}

void pairs_write(char* out, const Header* headers, size_t count) {
  uint32_t word = (uint32_t)count;
  memcpy(out, &word, sizeof word);
  char* sizes = out + sizeof word;
  char* texts = sizes + count * sizeof(PairSizes);
  for (size_t i = 0; i < count; i++) {
    Header header = headers[i];
    PairSizes own = {(uint32_t)header.name.size, (uint32_t)header.value.size};
    memcpy(sizes + i * sizeof own, &own, sizeof own);
    texts = write_text(write_text(texts, header.name), header.value);
  }
}

bool pairs_read(Text pairs, Bytes* out) {
  uint32_t count;
  if (pairs.size < sizeof count) return pairs.size == 0;
  memcpy(&count, pairs.data, sizeof count);
  const char* sizes = pairs.data + sizeof count;
  size_t at = sizeof count + (size_t)count * sizeof(PairSizes);
  for (size_t i = 0; i < count && at <= pairs.size; i++) {
    PairSizes own;
    memcpy(&own, sizes + i * sizeof own, sizeof own);
    size_t value_at = at + own.name + 1;
    size_t end = value_at + own.value + 1;
    if (end > pairs.size) return false;
    header_add(out, (Text){pairs.data + at, own.name}, (Text){pairs.data + value_at, own.value});
    at = end;
  }
  return at == pairs.size;
}
