// The work of the root context, which belongs to no request: ticks, and calls for keys.
#pragma once

#include "model.h"

/** Hands the module the root's replies, and its tick if that is due. It needs the lock. */
void root_serve(Instance* instance);

/** Starts a call of the root's, or leaves it to the main thread. It takes the call, and returns a proxy-wasm result. */
uint32_t root_call(Instance* instance, Call* call);
