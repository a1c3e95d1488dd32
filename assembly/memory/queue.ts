@unmanaged
class Link {
  item: u32;
  next: Link | null;
}

/** Numbers, first in and first out. It lives outside the arena, for good. */
@unmanaged
export class Queue {
  private first: Link | null;
  private last: Link | null;

  static reserve(): Queue {
    const queue = changetype<Queue>(heap.alloc(offsetof<Queue>()));
    queue.first = null;
    queue.last = null;
    return queue;
  }

  get isEmpty(): bool {
    return this.first === null;
  }

  push(item: u32): void {
    const link = changetype<Link>(heap.alloc(offsetof<Link>()));
    link.item = item;
    link.next = null;
    const last = this.last;
    if (last) last.next = link;
    else this.first = link;
    this.last = link;
  }

  /** The queue must not be empty. */
  shift(): u32 {
    const link = changetype<Link>(this.first);
    const item = link.item;
    this.first = link.next;
    if (!this.first) this.last = null;
    heap.free(changetype<usize>(link));
    return item;
  }
}
