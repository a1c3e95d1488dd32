// The foreign function `verify_signature`, by OpenSSL's libcrypto.
#pragma once

#include "model.h"

bool signatures_init(void);
/** Frees the keys that the instance has parsed. */
void keys_forget(Instance* instance);
