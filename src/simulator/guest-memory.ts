// Reads and writes the module's memory, as proxy-wasm's host functions do.
import type { Header } from "../model/policy.js";
import { decodePairs } from "./pairs.js";

export enum Status {
  Ok,
  NotFound,
  BadArgument,
}

export interface Allocator {
  readonly memory: WebAssembly.Memory;
  proxy_on_memory_allocate(size: number): number;
}

export class GuestMemory {
  constructor(private readonly guest: Allocator) {}

  /** Good until the module runs again. */
  get view(): Buffer {
    return Buffer.from(this.guest.memory.buffer);
  }

  read(start = 0, size = 0): Buffer {
    return Buffer.from(this.guest.memory.buffer.slice(start, start + size));
  }

  text(start?: number, size?: number): string {
    return this.read(start, size).toString("latin1");
  }

  pairs(start?: number, size?: number): Header[] {
    return decodePairs(this.read(start, size));
  }

  setWord(at: number, word: number): Status {
    this.view.writeUInt32LE(word, at);
    return Status.Ok;
  }

  /** Hands bytes over through two words, for their start and their size. */
  answer(bytes: Uint8Array | undefined, startAt: number, sizeAt: number): Status {
    if (!bytes) return Status.NotFound;
    const start = bytes.length && this.guest.proxy_on_memory_allocate(bytes.length);
    this.view.set(bytes, start);
    this.setWord(startAt, start);
    return this.setWord(sizeAt, bytes.length);
  }
}
