// Z3, as SMT-LIB text in and out. It is loaded when first asked.

import { init, type Z3_context } from "z3-solver";
import { toUtf8 } from "../../bytes/encodings.js";

let loading: ReturnType<typeof init> | undefined;

/**
 * The package keeps the process alive during a call by a timer of ten minutes. The call's thread clears that only
 * after it has answered, and may be stopped first.
 */
const timers: ReturnType<typeof setTimeout>[] = [];

function notingTimers(start: () => void): void {
  const original = globalThis.setTimeout;
  globalThis.setTimeout = ((act: () => void, delay: number) => {
    timers.push(original(act, delay));
    return timers.at(-1);
  }) as typeof setTimeout;
  try {
    start();
  } finally {
    globalThis.setTimeout = original;
  }
}

/** Stops Z3's threads, which would keep the process alive. */
export async function unloadZ3(): Promise<void> {
  const threads = (await loading)?.em.PThread;
  const running = [...(threads?.runningWorkers ?? [])];
  threads?.terminateAllThreads();
  // One that had just finished still says so, which the package would report on stderr.
  for (const worker of running) worker.onmessage = () => {};
  for (const timer of timers.splice(0)) clearTimeout(timer);
  loading = undefined;
}

export class Z3Session {
  private context?: Z3_context;

  async run(commands: string): Promise<string> {
    loading ??= init();
    const { Z3, em } = await loading;
    if (!this.context) {
      const configuration = Z3.mk_config();
      this.context = Z3.mk_context(configuration);
      Z3.del_config(configuration);
      await this.run("(set-option :produce-unsat-cores true)");
    }
    // The package's own `eval_smtlib2_string` leaves the text on a stack, which is reused while
    // another thread still reads it. That garbles formulas now and then.
    const text = toUtf8(`${commands}\0`);
    const address = em._malloc(text.length);
    em.HEAPU8.set(text, address);
    try {
      return await em.async_call(() =>
        notingTimers(() => em._async_Z3_eval_smtlib2_string(this.context, address)),
      );
    } finally {
      em._free(address);
    }
  }

  async close(): Promise<void> {
    if (this.context) (await loading)?.Z3.del_context(this.context);
    this.context = undefined;
  }
}
