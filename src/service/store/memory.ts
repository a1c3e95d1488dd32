import { LRUCache } from "lru-cache";
import type { Store } from "./store.js";

const MAX_SESSION_BYTES = 512 << 20;
const MAX_CLAIMS = 100_000;
/** A record's key, and what the cache and the runtime add to it. */
const OVERHEAD_BYTES = 400;

/** When it is full, the session that has gone unused longest makes room. */
export class MemoryStore implements Store {
  /** Buffers lie outside the JavaScript heap, whose own limit may be lower than ours. */
  private readonly records: LRUCache<string, Buffer>;
  private readonly claims = new LRUCache<string, string>({ max: MAX_CLAIMS, ttl: 1 });

  constructor(maxSize = MAX_SESSION_BYTES) {
    this.records = new LRUCache({
      maxSize,
      sizeCalculation: ({ length }) => length + OVERHEAD_BYTES,
      ttl: 1,
    });
  }

  async get(key: string): Promise<string | undefined> {
    return this.records.get(key)?.toString();
  }

  async create(key: string, record: string, ttl: number): Promise<void> {
    // A slice of Node's shared pool would keep the whole pool alive.
    this.records.set(key, Buffer.alloc(Buffer.byteLength(record), record), { ttl });
  }

  async replace(key: string, record: string, ttl: number): Promise<boolean> {
    if (!this.records.has(key)) return false;
    await this.create(key, record, ttl);
    return true;
  }

  async delete(key: string): Promise<void> {
    this.records.delete(key);
  }

  async claim(key: string, owner: string, ttl: number): Promise<boolean> {
    if (this.claims.has(key)) return false;
    this.claims.set(key, owner, { ttl });
    return true;
  }

  async release(key: string, owner: string): Promise<void> {
    if (this.claims.get(key) === owner) this.claims.delete(key);
  }

  async ping(): Promise<void> {}

  close(): void {}
}
