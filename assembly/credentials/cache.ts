// What a worker remembers about credentials. It is not the host's shared data, which other plugins
// can write.
import { freeRegion, Region } from "../memory/arena";
import { Registry } from "../memory/registry";
import { equalInConstantTime, Slice } from "../memory/slice";

let lastGeneration: u32 = 0;

/** A generation stands for one filter in one state. Leaving it empties that filter's share of a cache. */
export function newGeneration(): u32 {
  return ++lastGeneration;
}

/** An entry. It lies in its own region, with all that it points to. */
@unmanaged
export class Cached {
  text: Slice;
  generation: u32;
  cacheKey: u32;
  region: Region;
  younger: Cached | null;
  // Wall-clock milliseconds, for what our service has vouched for.
  leasedFrom: i64;
  leasedUntil: i64;

  isLeasedAt(now: i64): bool {
    return now >= this.leasedFrom && now < this.leasedUntil;
  }
}

/** The oldest entries go first. */
@unmanaged
export class Cache {
  private entries: Registry<Cached>;
  private oldest: Cached | null;
  private youngest: Cached | null;
  private heldBytes: usize;
  private limit: usize;

  static reserve(limit: usize): Cache {
    const cache = changetype<Cache>(heap.alloc(offsetof<Cache>()));
    memory.fill(changetype<usize>(cache), 0, offsetof<Cache>());
    cache.entries = Registry.reserve<Cached>();
    cache.limit = limit;
    return cache;
  }

  find(generation: u32, hash: u32, text: Slice): Cached | null {
    const entry = this.entries.get(hash + generation);
    return entry && entry.generation === generation && equalInConstantTime(entry.text, text)
      ? entry
      : null;
  }

  /** The cache takes over the entry's region, and may free any other entry. */
  keep(generation: u32, hash: u32, entry: Cached): void {
    for (
      let old = this.oldest;
      old && this.heldBytes + entry.region.held > this.limit;
      old = this.oldest
    )
      this.evict(old);
    entry.generation = generation;
    entry.cacheKey = hash + generation;
    this.entries.take(entry.cacheKey);
    this.entries.add(entry.cacheKey, entry);
    this.heldBytes += entry.region.held;
    const last = this.youngest;
    if (last) last.younger = entry;
    else this.oldest = entry;
    this.youngest = entry;
  }

  dropLapsed(now: i64): void {
    for (let old = this.oldest; old && !old.isLeasedAt(now); old = this.oldest) this.evict(old);
  }

  private evict(entry: Cached): void {
    this.oldest = entry.younger;
    if (!this.oldest) this.youngest = null;
    if (this.entries.get(entry.cacheKey) === entry) this.entries.take(entry.cacheKey);
    this.heldBytes -= entry.region.held;
    freeRegion(entry.region);
  }
}
