// Texts, growing bytes, and protobuf in them.
#pragma once

#include <string.h>

#include "envoy.h"

#define TEXT(literal) ((Text){literal, sizeof(literal) - 1})
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline bool text_equals(Text a, Text b) {
  return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/** Takes the prefix off the text, if it has it. */
static inline bool text_take(Text* text, Text prefix) {
  if (text->size < prefix.size || memcmp(text->data, prefix.data, prefix.size) != 0) return false;
  *text = (Text){text->data + prefix.size, text->size - prefix.size};
  return true;
}

/** Takes what comes before the separator off the text, and the separator too. */
Text text_take_until(Text* text, char separator);

/** Zeroed memory. Like Envoy's own allocator, it ends the process if there is none. */
void* allocate(size_t size);

/** All zero is empty. */
typedef struct {
  char* data;
  size_t size, capacity;
} Bytes;

void bytes_grow(Bytes* bytes, size_t capacity);

/** Adds bytes that the caller fills in. */
static inline void* bytes_extend(Bytes* bytes, size_t size) {
  if (!bytes->data || size > bytes->capacity - bytes->size) bytes_grow(bytes, bytes->size + size);
  bytes->size += size;
  return bytes->data + bytes->size - size;
}

/** Empties the bytes, and gives room for this many. */
static inline void* bytes_reuse(Bytes* bytes, size_t size) {
  bytes->size = 0;
  return bytes_extend(bytes, size);
}

static inline Text bytes_text(const Bytes* bytes) {
  return (Text){bytes->data ? bytes->data : "", bytes->size};
}

void bytes_append(Bytes* bytes, Text text);
void bytes_free(Bytes* bytes);

void protobuf_number(Bytes* out, int field, uint64_t number);
void protobuf_double(Bytes* out, int field, double number);
void protobuf_text(Bytes* out, int field, Text text);
/** Starts a message inside another. `protobuf_end` takes the result. */
size_t protobuf_begin(Bytes* out, int field);
void protobuf_end(Bytes* out, size_t start);
/** A field of a message that has only texts and messages. Empty if it is not there. */
Text protobuf_field(Text message, int field);
