// An instance's streams: which the module knows, which are paused, and what is owed to them.
#pragma once

#include "model.h"

// These need the instance's lock.
/** Gives the stream a context. */
void stream_enlist(Stream* stream);
void stream_delist(Stream* stream);
Stream* stream_find(Instance* instance, uint32_t id);
/** A paused stream is how the main thread reaches the worker. */
void stream_pause(Stream* stream);
void stream_unpause(Stream* stream);
void stream_owe_continue(Stream* stream);
void stream_owe_reply(Stream* stream, uint32_t status, Text pairs, Text body, Text details);
/** Refuses a stream that the module cannot decide. */
void stream_fail(Stream* stream);
/** Makes the instance forget them all, and refuses those that are paused. */
void streams_abandon(Instance* instance);

/** Has Envoy do what is owed. Call it on the worker, without the lock. Any stream may be gone afterwards. */
void streams_settle(Instance* instance);
/** Before a request goes on: makes Envoy choose its route again after an edit, as it does for a Wasm filter. */
void stream_reroute(Stream* stream);
/** Frees a stream that has been delisted. */
void stream_free(Stream* stream);

/** With the instance's next token. */
Call* call_new(Instance* instance);
void call_free(Call* call);
void calls_free(Call** list);
/** Takes the call with this id of Envoy's out of a list. */
Call* call_take(Call** list, uint64_t id);
void call_push(Call** list, Call* call);
