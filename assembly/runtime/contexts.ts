// Which plugin a stream belongs to. The host says so only when it creates the stream's context.

@unmanaged
class Context {
  id: u32;
  root: u32;
}

export const UNKNOWN_ROOT: u32 = 0;

/** More than can be nested, as one callback resumes few requests. A power of two. */
const NESTED: u32 = 256;

const FRESH = memory.data(NESTED * offsetof<Context>());

/** Streams whose trailers may yet come, each in the slot that its id gives. A later one takes its place. */
const OPEN_SLOTS: u32 = 4096;
const OPEN = memory.data(OPEN_SLOTS * offsetof<Context>());

let top: u32 = 0;

function freshAt(position: u32): Context {
  return changetype<Context>(FRESH + (position % NESTED) * offsetof<Context>());
}

export function noteContext(id: u32, root: u32): void {
  const context = freshAt(++top);
  context.id = id;
  context.root = root;
}

/**
 * The root context of a stream whose headers have come. Other streams can be created and served between
 * a stream's creation and its headers, so new contexts form a stack.
 */
export function takeRootOf(id: u32): u32 {
  for (let depth: u32 = 0; depth < NESTED; depth++) {
    const context = freshAt(top - depth);
    if (context.id !== id) continue;
    top -= depth + 1;
    return context.root;
  }
  return UNKNOWN_ROOT;
}

function openAt(id: u32): Context {
  return changetype<Context>(OPEN + (id % OPEN_SLOTS) * offsetof<Context>());
}

export function noteOpenStream(id: u32, root: u32): void {
  const context = openAt(id);
  context.id = id;
  context.root = root;
}

/** UNKNOWN_ROOT if a later stream has taken its slot. */
export function rootOfOpenStream(id: u32): u32 {
  const context = openAt(id);
  return context.id === id ? context.root : UNKNOWN_ROOT;
}
