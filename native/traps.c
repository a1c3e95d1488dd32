#include "traps.h"

#include <signal.h>

_Thread_local Landing* volatile landing;

static struct sigaction earlier;

/** wasm2c's runtime calls this for every trap. No frame of Envoy's lies between here and the landing. */
void on_trap(wasm_rt_trap_t code) {
  landing->code = code;
  _longjmp(landing->place, 1);
}

static bool is_modules_fault(const siginfo_t* fault) {
  bool is_from_kernel = fault->si_code > 0;
  return is_from_kernel && landing && landing->memory->data &&
         (uintptr_t)fault->si_addr - (uintptr_t)landing->memory->data < RESERVED_BYTES;
}

static void on_fault(int number, siginfo_t* fault, void* context) {
  if (is_modules_fault(fault)) on_trap(WASM_RT_TRAP_OOB);
  if (earlier.sa_flags & SA_SIGINFO) {
    earlier.sa_sigaction(number, fault, context);
    return;
  }
  sigaction(number, &earlier, NULL);
  raise(number);
}

bool traps_init(void) {
  static bool is_installed;
  // The jump to a landing would not unblock the signal.
  struct sigaction own = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  is_installed = is_installed || sigaction(SIGSEGV, &own, &earlier) == 0;
  return is_installed;
}
