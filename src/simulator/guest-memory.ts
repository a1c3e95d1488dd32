// Reads and writes the module's memory, as proxy-wasm's host functions do.
import { fromUtf8, toBinaryText } from "../bytes/encodings.js";
import type { Header } from "../model/http.js";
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

  /** The module's memory, which is good until the module runs again. */
  get view(): DataView {
    return new DataView(this.guest.memory.buffer);
  }

  read(start = 0, size = 0): Uint8Array {
    return new Uint8Array(this.guest.memory.buffer.slice(start, start + size));
  }

  write(start: number, bytes: Uint8Array): void {
    new Uint8Array(this.guest.memory.buffer).set(bytes, start);
  }

  /** Reads a text in which each character stands for one byte. */
  text(start?: number, size?: number): string {
    return toBinaryText(this.read(start, size));
  }

  utf8(start?: number, size?: number): string {
    return fromUtf8(this.read(start, size));
  }

  pairs(start?: number, size?: number): Header[] {
    return decodePairs(this.read(start, size));
  }

  setWord(at: number, word: number): Status {
    this.view.setUint32(at, word, true);
    return Status.Ok;
  }

  /** Hands bytes over through two words, for their start and their size. */
  answer(bytes: Uint8Array | undefined, startAt: number, sizeAt: number): Status {
    if (!bytes) return Status.NotFound;
    const start = bytes.length && this.guest.proxy_on_memory_allocate(bytes.length);
    this.write(start, bytes);
    this.setWord(startAt, start);
    return this.setWord(sizeAt, bytes.length);
  }
}
