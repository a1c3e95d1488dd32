// Plays Envoy's part for the real filter module, under Node.
import { type Build, type HostFunctions, instantiate, Machine } from "../cel/machine.js";
import type { Node } from "../cel/node.js";
import type { Value } from "../cel/value.js";
import type { Header } from "../policy/model.js";
import { decodePairs, encodePairs } from "./pairs.js";
import type { SimulatedRequest } from "./request.js";

interface FilterExports {
  readonly memory: WebAssembly.Memory;
  proxy_on_memory_allocate(size: number): number;
  proxy_on_context_create(id: number, parent: number): void;
  proxy_on_configure(id: number, size: number): number;
  proxy_on_request_headers(id: number, count: number, endOfStream: number): number;
}

export interface LocalReply {
  readonly status: number;
  readonly details: string;
  readonly body: string;
  readonly headers: readonly Header[];
}

export interface Outcome {
  readonly allowed: boolean;
  readonly reply?: LocalReply;
  /** What the upstream gets, if the request is allowed. */
  readonly headers: readonly Header[];
  /** The host functions that the filter called, in order. */
  readonly hostCalls: readonly string[];
}

const OK = 0;
const NOT_FOUND = 1;
const BAD_ARGUMENT = 2;
const CONTINUE = 0;

export class Simulator {
  private readonly filter: FilterExports;
  private lastContext = 0;
  private root = 0;
  private configuration: Uint8Array = Buffer.alloc(0);
  private request: SimulatedRequest = { headers: [] };
  private reply?: LocalReply;
  private hostCalls: string[] = [];
  private lastLog = "";

  constructor(build: Build = "celgate.wasm") {
    const counted = Object.entries(this.hostFunctions()).map(([name, call]) => [
      name,
      (...args: never[]): number => {
        this.hostCalls.push(name);
        return call(...args);
      },
    ]);
    this.filter = instantiate(build, Object.fromEntries(counted));
  }

  get memoryBytes(): number {
    return this.filter.memory.buffer.byteLength;
  }

  /** Returns why the filter rejects the configuration, if it does. The last good one then stays. */
  configure(configuration: string): string | undefined {
    const id = ++this.lastContext;
    this.configuration = Buffer.from(configuration);
    this.filter.proxy_on_context_create(id, 0);
    if (!this.filter.proxy_on_configure(id, this.configuration.length)) return this.lastLog;
    this.root = id;
    return undefined;
  }

  send(request: SimulatedRequest): Outcome {
    const id = ++this.lastContext;
    this.request = request;
    this.reply = undefined;
    this.hostCalls = [];
    this.filter.proxy_on_context_create(id, this.root);
    const allowed =
      this.filter.proxy_on_request_headers(id, request.headers.length, 1) === CONTINUE;
    return { allowed, reply: this.reply, headers: this.request.headers, hostCalls: this.hostCalls };
  }

  /** Needs the tools build. */
  evaluate(node: Node, request: SimulatedRequest): Value {
    this.request = request;
    return new Machine(this.filter).evaluate(node);
  }

  private read(start: number, size: number): Buffer {
    return Buffer.from(this.filter.memory.buffer.slice(start, start + size));
  }

  private text(start: number, size: number): string {
    return this.read(start, size).toString("latin1");
  }

  private answer(bytes: Uint8Array | undefined, startAt: number, sizeAt: number): number {
    if (!bytes) return NOT_FOUND;
    const start = bytes.length && this.filter.proxy_on_memory_allocate(bytes.length);
    const memory = Buffer.from(this.filter.memory.buffer);
    memory.set(bytes, start);
    memory.writeUInt32LE(start, startAt);
    memory.writeUInt32LE(bytes.length, sizeAt);
    return OK;
  }

  private replaceHeader(name: string, ...added: Header[]): number {
    this.request = {
      ...this.request,
      headers: [...this.request.headers.filter(([other]) => other !== name), ...added],
    };
    return OK;
  }

  private hostFunctions(): HostFunctions {
    return {
      proxy_log: (_level: number, start: number, size: number) => {
        this.lastLog = this.read(start, size).toString();
        return OK;
      },
      proxy_get_current_time_nanoseconds: (at: number) => {
        Buffer.from(this.filter.memory.buffer).writeBigInt64LE(
          BigInt(this.request.time ?? Date.now()) * 1_000_000n,
          at,
        );
        return OK;
      },
      proxy_set_effective_context: (id: number) =>
        id === this.root || id === this.lastContext ? OK : BAD_ARGUMENT,
      proxy_get_buffer_bytes: (
        _type: number,
        _from: number,
        _most: number,
        startAt: number,
        sizeAt: number,
      ) => this.answer(this.configuration, startAt, sizeAt),
      proxy_get_header_map_pairs: (_type: number, startAt: number, sizeAt: number) =>
        this.answer(encodePairs(this.request.headers), startAt, sizeAt),
      proxy_get_property: (path: number, size: number, startAt: number, sizeAt: number) =>
        this.answer(
          this.request.properties?.[this.text(path, size).replaceAll("\0", ".")],
          startAt,
          sizeAt,
        ),
      proxy_remove_header_map_value: (_type: number, name: number, size: number) =>
        this.replaceHeader(this.text(name, size)),
      proxy_replace_header_map_value: (
        _type: number,
        name: number,
        size: number,
        value: number,
        valueSize: number,
      ) =>
        this.replaceHeader(this.text(name, size), [
          this.text(name, size),
          this.text(value, valueSize),
        ]),
      proxy_send_local_response: (status: number, ...slices: number[]) => {
        const slice = (index: number): Buffer =>
          this.read(slices[2 * index] ?? 0, slices[2 * index + 1] ?? 0);
        this.reply = {
          status,
          details: slice(0).toString(),
          body: slice(1).toString(),
          headers: decodePairs(slice(2)),
        };
        return OK;
      },
    };
  }
}
