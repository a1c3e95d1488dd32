// Envoy frees what these return with its own allocator, so they must not be AddressSanitizer's.
#include <limits.h>
#include <stdlib.h>
#include <string.h>

char* __realpath_chk(const char* path, char* out, size_t size);

char* strndup(const char* text, size_t most) {
  size_t size = strnlen(text, most);
  return memcpy(calloc(size + 1, 1), text, size);
}

char* strdup(const char* text) {
  return strndup(text, strlen(text));
}

char* realpath(const char* path, char* out) {
  char own[PATH_MAX];
  if (!__realpath_chk(path, own, sizeof own)) return NULL;
  return out ? strcpy(out, own) : strdup(own);
}
