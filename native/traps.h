// Where a trap of the module lands.
#pragma once

#include <setjmp.h>

#include "model.h"

/** No address of the module's reaches beyond this. All of it is reserved, and what is not in use faults. */
#define RESERVED_BYTES ((size_t)8 << 30)

typedef struct {
  jmp_buf place;
  const wasm_rt_memory_t* memory;
  /** It is set between setjmp and longjmp. */
  volatile wasm_rt_trap_t code;
} Landing;

/** Null unless this thread is running a module. */
extern _Thread_local Landing* volatile landing;

/** Makes a fault in a module's guard pages a trap. Any other fault still goes to Envoy's own handler. */
bool traps_init(void);
