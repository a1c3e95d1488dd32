#include "bytes.h"

#include <stdlib.h>

enum { WIRE_VARINT = 0, WIRE_FIXED64 = 1, WIRE_BYTES = 2, WIRE_TYPE_BITS = 3 };
enum { DIGIT_BITS = 7, MORE_DIGITS = 0x80, DIGIT_MASK = 0x7f };
enum { LEAST_CAPACITY = 256 };

Text text_take_until(Text* text, char separator) {
  const char* end = memchr(text->data, separator, text->size);
  Text part = {text->data, end ? (size_t)(end - text->data) : text->size};
  size_t taken = part.size + (end != NULL);
  *text = (Text){text->data + taken, text->size - taken};
  return part;
}

void* allocate(size_t size) {
  void* memory = calloc(1, size);
  if (!memory) abort();
  return memory;
}

void bytes_grow(Bytes* bytes, size_t capacity) {
  if (capacity < 2 * bytes->capacity) capacity = 2 * bytes->capacity;
  bytes->capacity = capacity < LEAST_CAPACITY ? LEAST_CAPACITY : capacity;
  bytes->data = realloc(bytes->data, bytes->capacity);
  if (!bytes->data) abort();
}

void bytes_append(Bytes* bytes, Text text) {
  if (text.size) memcpy(bytes_extend(bytes, text.size), text.data, text.size);
}

void bytes_free(Bytes* bytes) {
  free(bytes->data);
  *bytes = (Bytes){0};
}

static void write_varint(Bytes* out, uint64_t number) {
  for (; number > DIGIT_MASK; number >>= DIGIT_BITS)
    *(uint8_t*)bytes_extend(out, 1) = (uint8_t)number | MORE_DIGITS;
  *(uint8_t*)bytes_extend(out, 1) = (uint8_t)number;
}

static void write_tag(Bytes* out, int field, int type) {
  write_varint(out, (uint64_t)(field << WIRE_TYPE_BITS | type));
}

void protobuf_number(Bytes* out, int field, uint64_t number) {
  write_tag(out, field, WIRE_VARINT);
  write_varint(out, number);
}

void protobuf_double(Bytes* out, int field, double number) {
  write_tag(out, field, WIRE_FIXED64);
  bytes_append(out, (Text){(const char*)&number, sizeof number});
}

void protobuf_text(Bytes* out, int field, Text text) {
  write_tag(out, field, WIRE_BYTES);
  write_varint(out, text.size);
  bytes_append(out, text);
}

size_t protobuf_begin(Bytes* out, int field) {
  write_tag(out, field, WIRE_BYTES);
  // Most lengths have one digit.
  bytes_extend(out, 1);
  return out->size;
}

void protobuf_end(Bytes* out, size_t start) {
  size_t length = out->size - start, further_digits = 0;
  for (size_t rest = length; rest > DIGIT_MASK; rest >>= DIGIT_BITS) further_digits++;
  if (further_digits) {
    bytes_extend(out, further_digits);
    memmove(out->data + start + further_digits, out->data + start, length);
  }
  uint8_t* digits = (uint8_t*)out->data + start - 1;
  for (size_t i = 0; i <= further_digits; i++, length >>= DIGIT_BITS)
    digits[i] = (length & DIGIT_MASK) | (i < further_digits ? MORE_DIGITS : 0);
}

static uint64_t take_varint(Text* text) {
  uint64_t number = 0;
  for (int shift = 0; text->size > 0 && shift < 64; shift += DIGIT_BITS) {
    uint8_t digit = (uint8_t)*text->data;
    *text = (Text){text->data + 1, text->size - 1};
    number |= (uint64_t)(digit & DIGIT_MASK) << shift;
    if (!(digit & MORE_DIGITS)) break;
  }
  return number;
}

Text protobuf_field(Text message, int field) {
  while (message.size > 0) {
    uint64_t tag = take_varint(&message);
    uint64_t size = take_varint(&message);
    if (size > message.size) break;
    if (tag == (uint64_t)(field << WIRE_TYPE_BITS | WIRE_BYTES)) return (Text){message.data, size};
    message = (Text){message.data + size, message.size - size};
  }
  return TEXT("");
}
