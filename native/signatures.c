#include "signatures.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/x509.h>

#include "guest.h"

/** Fields of the function's argument and of its result. */
enum { HASH_FUNCTION = 1, PUBLIC_KEY, SIGNATURE, SIGNED_TEXT };
enum { RESULT = 1 };

bool signatures_init(void) {
  // Workers may still be verifying when the process exits.
  return OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT | OPENSSL_INIT_NO_LOAD_CONFIG, NULL) == 1;
}

static void forget_key(CachedKey* cached) {
  EVP_PKEY_free(cached->key);
  cached->key = NULL;
  bytes_free(&cached->der);
}

void keys_forget(Instance* instance) {
  for (size_t i = 0; i < CACHED_KEYS; i++) forget_key(&instance->keys[i]);
}

/** Parsing a key costs more than checking a signature, so the last few are kept. Null if it is no key. */
static EVP_PKEY* key_for(Instance* instance, Text der) {
  for (size_t i = 0; i < CACHED_KEYS; i++)
    if (instance->keys[i].key && text_equals(bytes_text(&instance->keys[i].der), der)) return instance->keys[i].key;
  CachedKey* cached = &instance->keys[instance->next_key++ % CACHED_KEYS];
  const unsigned char* bytes = (const unsigned char*)der.data;
  forget_key(cached);
  cached->key = d2i_PUBKEY(NULL, &bytes, (long)der.size);
  bytes_append(&cached->der, der);
  return cached->key;
}

static const EVP_MD* hash_named(Text name) {
  if (text_equals(name, TEXT("sha256"))) return EVP_sha256();
  if (text_equals(name, TEXT("sha384"))) return EVP_sha384();
  return text_equals(name, TEXT("sha512")) ? EVP_sha512() : NULL;
}

static bool verifies(Instance* instance, Text argument) {
  const EVP_MD* hash = hash_named(protobuf_field(argument, HASH_FUNCTION));
  EVP_PKEY* key = key_for(instance, protobuf_field(argument, PUBLIC_KEY));
  Text signature = protobuf_field(argument, SIGNATURE);
  Text text = protobuf_field(argument, SIGNED_TEXT);
  EVP_MD_CTX* context = EVP_MD_CTX_new();
  bool is_valid = hash && key && context && EVP_DigestVerifyInit(context, NULL, hash, NULL, key) == 1 &&
                  EVP_DigestVerify(context, (const unsigned char*)signature.data, signature.size,
                                   (const unsigned char*)text.data, text.size) == 1;
  EVP_MD_CTX_free(context);
  if (!is_valid) ERR_clear_error();
  return is_valid;
}

u32 w2c_env_proxy_call_foreign_function(Instance* instance, u32 name, u32 name_size, u32 argument, u32 argument_size,
                                        u32 start_at, u32 size_at) {
  if (!text_equals(guest_text(instance, name, name_size), TEXT("verify_signature"))) return NOT_FOUND;
  instance->answer.size = 0;
  protobuf_number(&instance->answer, RESULT, verifies(instance, guest_text(instance, argument, argument_size)));
  return guest_return(instance, (Result){start_at, size_at}, bytes_text(&instance->answer));
}
