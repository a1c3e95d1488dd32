// Plays Envoy's part for the real filter module, under Node.

import type { View } from "../../assembly/format/attributes.js";
import { ENVOY_GRPC, EnvoyGrpcField } from "../../assembly/format/ext-authz.js";
import type { PathReading, RepeatReading } from "../../assembly/format/readings.js";
import { RpcCode } from "../../assembly/format/service.js";
import type { TraceEvent } from "../../assembly/format/trace.js";
import { Argument, RESULT } from "../../assembly/format/verify-signature.js";
import { fromUtf8, toUtf8 } from "../bytes/encodings.js";
import type { Node } from "../cel/node.js";
import type { Value } from "../cel/value.js";
import { type HostFunctions, instantiate, WasmVm } from "../cel/wasm-vm.js";
import type { Header } from "../model/http.js";
import type { Build } from "../source/platform.js";
import { platform } from "../source/platform.js";
import { type Allocator, GuestMemory, Status } from "./guest-memory.js";
import { encodePairs } from "./pairs.js";
import { message, valuesOf } from "./protobuf.js";
import type { SimulatedRequest } from "./request.js";

interface FilterExports extends Allocator {
  proxy_on_context_create(id: number, parent: number): void;
  proxy_on_configure(id: number, size: number): number;
  proxy_on_request_headers(id: number, count: number, endOfStream: number): number;
  proxy_on_request_body(id: number, size: number, endOfStream: number): number;
  /** Only in the builds for MCP. */
  proxy_on_response_body?(id: number, size: number, endOfStream: number): number;
  proxy_on_response_headers(id: number, count: number, endOfStream: number): number;
  proxy_on_http_call_response(
    root: number,
    token: number,
    headers: number,
    size: number,
    trailers: number,
  ): void;
  proxy_on_grpc_receive(root: number, token: number, size: number): void;
  proxy_on_grpc_close(root: number, token: number, status: number): void;
}

/** A method other than 0 is one that the request suggests, as by `x-http-method-override`. A batch has several messages. */
export type Reading = readonly [
  path: PathReading,
  repeats: RepeatReading,
  method?: number,
  message?: number,
];

export interface LocalReply {
  readonly status: number;
  readonly details: string;
  readonly body: string;
  readonly headers: readonly Header[];
}

export interface Exchange {
  allowed: boolean;
  reply?: LocalReply;
  /** What the upstream gets, if the request is allowed. */
  headers: readonly Header[];
  /** The host functions that the filter called, in order. */
  readonly hostCalls: string[];
}

/** What lies beyond the proxy, and who watches. A callout that gets no answer finds its service down. */
export interface Surroundings {
  http?(
    cluster: string,
  ): { readonly headers: readonly Header[]; readonly body: Uint8Array } | undefined;
  grpc?(cluster: string, message: Uint8Array): Uint8Array | undefined;
  filterState?(name: string, value: string): void;
  /** Only the tools build traces. */
  trace?(event: TraceEvent, a: number, b: number, c: number): void;
}

const CONTINUE = 0;
const CALLOUT_HEADERS = 6;

/** Envoy's foreign function `verify_signature`. */
function verifySignature(call: Uint8Array): Uint8Array {
  const argument = (field: Argument): Uint8Array => valuesOf(call, field)[0] ?? new Uint8Array();
  const holds = platform().verifySignature(
    fromUtf8(argument(Argument.HashFunction)),
    argument(Argument.PublicKey),
    argument(Argument.Signature),
    argument(Argument.Text),
  );
  return message([RESULT, Number(holds)]);
}

export class Simulator {
  readonly memory: GuestMemory;
  /** Needs the tools build. */
  readonly machine: WasmVm;
  private readonly filter: FilterExports;
  private readonly environment: Uint8Array;
  private lastId = 0;
  private root = 0;
  private stream = 0;
  private request: SimulatedRequest = { headers: [] };
  private around: Surroundings = {};
  private exchange: Exchange = { allowed: false, headers: [], hostCalls: [] };
  /** The configuration, a body, or a callout's reply. */
  private buffer: Uint8Array = new Uint8Array();
  private calloutHeaders: readonly Header[] = [];
  private readonly replies: (() => void)[] = [];
  private lastLog = "";

  constructor(build: Build = "celgate.wasm", environment: Readonly<Record<string, string>> = {}) {
    const functions = {
      ...this.pluginFunctions(),
      ...this.streamFunctions(),
      ...this.calloutFunctions(),
    };
    const counted = Object.entries(functions).map(([name, call]) => [
      name,
      (...args: never[]): number => {
        if (name !== "celgate_trace") this.exchange.hostCalls.push(name);
        return call(...args);
      },
    ]);
    this.filter = instantiate(build, Object.fromEntries(counted));
    this.memory = new GuestMemory(this.filter);
    this.machine = new WasmVm(this.filter);
    this.environment = toUtf8(
      Object.entries(environment)
        .map(([name, value]) => `${name}=${value}\0`)
        .join(""),
    );
  }

  get memoryBytes(): number {
    return this.filter.memory.buffer.byteLength;
  }

  /** Loads a configuration. Returns the reason if the filter rejects it, and the last good one then stays. */
  configure(configuration: string): string | undefined {
    const id = ++this.lastId;
    this.stream = id;
    this.buffer = toUtf8(configuration);
    this.filter.proxy_on_context_create(id, 0);
    if (!this.filter.proxy_on_configure(id, this.buffer.length)) return this.lastLog;
    this.root = id;
    return undefined;
  }

  /** Sends a request, with its body in one chunk. */
  send(request: SimulatedRequest, around: Surroundings = {}): Exchange {
    const exchange: Exchange = { allowed: false, headers: request.headers, hostCalls: [] };
    Object.assign(this, { request, around, exchange, stream: ++this.lastId });
    this.filter.proxy_on_context_create(this.stream, this.root);
    const { headers, body = new Uint8Array() } = request;
    const isAll = Number(body.length === 0);
    exchange.allowed =
      this.filter.proxy_on_request_headers(this.stream, headers.length, isAll) === CONTINUE;
    this.buffer = body;
    if (!isAll && !exchange.reply)
      exchange.allowed =
        this.filter.proxy_on_request_body(this.stream, body.length, 1) === CONTINUE;
    while (this.replies.length) this.replies.shift()?.();
    return exchange;
  }

  /** What the client gets for the last request, if the upstream sends this body and no header. */
  respond(body = ""): { readonly headers: readonly Header[]; readonly body: string } {
    this.exchange = { allowed: true, headers: [], hostCalls: [] };
    this.buffer = toUtf8(body);
    this.filter.proxy_on_response_headers(this.stream, 0, Number(!body));
    if (body) this.filter.proxy_on_response_body?.(this.stream, this.buffer.length, 1);
    return { headers: this.exchange.headers, body: fromUtf8(this.buffer) };
  }

  /** Needs the tools build. Unless it `readsBody`, what depends on the body is unknown. */
  evaluate(
    node: Node,
    request: SimulatedRequest,
    view?: View,
    [path, repeats, method, message]: Reading = [0, 0],
    readsBody = true,
  ): Value {
    this.request = request;
    this.buffer = request.body ?? new Uint8Array();
    const reading = [path, repeats, method, message, readsBody ? this.buffer.length : -1];
    this.exchange = { allowed: false, headers: request.headers, hostCalls: [] };
    return this.machine.evaluate(node, view, reading);
  }

  private pluginFunctions(): HostFunctions {
    return {
      proxy_log: (_level: number, start: number, size: number) => {
        this.lastLog = this.memory.utf8(start, size);
        return Status.Ok;
      },
      proxy_get_current_time_nanoseconds: (at: number) => {
        this.memory.view.setBigInt64(
          at,
          BigInt(this.request.time ?? Date.now()) * 1_000_000n,
          true,
        );
        return Status.Ok;
      },
      proxy_set_effective_context: (id: number) =>
        id === this.root || id === this.stream ? Status.Ok : Status.BadArgument,
      proxy_get_buffer_bytes: (
        _type: number,
        from: number,
        most: number,
        startAt: number,
        sizeAt: number,
      ) => this.memory.answer(this.buffer.subarray(from, from + most), startAt, sizeAt),
      proxy_call_foreign_function: (
        _name: number,
        _size: number,
        start: number,
        size: number,
        startAt: number,
        sizeAt: number,
      ) => this.memory.answer(verifySignature(this.memory.read(start, size)), startAt, sizeAt),
      environ_sizes_get: (countAt: number, sizeAt: number) => {
        this.memory.setWord(countAt, this.environment.filter((byte) => byte === 0).length);
        return this.memory.setWord(sizeAt, this.environment.length);
      },
      environ_get: (_starts: number, textsAt: number) => {
        this.memory.write(textsAt, this.environment);
        return Status.Ok;
      },
      celgate_trace: (event: TraceEvent, a: number, b: number, c: number) => {
        this.around.trace?.(event, a, b, c);
        return Status.Ok;
      },
    };
  }

  private streamFunctions(): HostFunctions {
    const edit =
      (removes: boolean, adds: boolean) =>
      (_map: number, start: number, size: number, value?: number, valueSize?: number): Status => {
        const name = this.memory.text(start, size);
        const kept = this.exchange.headers.filter(([other]) => !removes || other !== name);
        this.exchange.headers = adds ? [...kept, [name, this.memory.text(value, valueSize)]] : kept;
        return Status.Ok;
      };
    return {
      proxy_get_header_map_pairs: (map: number, startAt: number, sizeAt: number) =>
        this.memory.answer(
          encodePairs(map === CALLOUT_HEADERS ? this.calloutHeaders : this.exchange.headers),
          startAt,
          sizeAt,
        ),
      proxy_get_property: (path: number, size: number, startAt: number, sizeAt: number) =>
        this.memory.answer(
          this.request.properties?.[this.memory.utf8(path, size).replaceAll("\0", ".")],
          startAt,
          sizeAt,
        ),
      proxy_set_property: (name: number, size: number, value: number, valueSize: number) => {
        this.around.filterState?.(this.memory.text(name, size), this.memory.text(value, valueSize));
        return Status.Ok;
      },
      proxy_remove_header_map_value: edit(true, false),
      proxy_replace_header_map_value: edit(true, true),
      proxy_add_header_map_value: edit(false, true),
      proxy_set_buffer_bytes: (
        _type: number,
        _from: number,
        _size: number,
        start: number,
        size: number,
      ) => {
        this.buffer = this.memory.read(start, size);
        return Status.Ok;
      },
      proxy_continue_stream: () => {
        this.exchange.allowed = true;
        return Status.Ok;
      },
      proxy_send_local_response: (
        status: number,
        ...[details, detailsSize, body, bodySize, pairs, pairsSize]: number[]
      ) => {
        this.exchange.reply = {
          status,
          details: this.memory.utf8(details, detailsSize),
          body: this.memory.utf8(body, bodySize),
          headers: this.memory.pairs(pairs, pairsSize),
        };
        return Status.Ok;
      },
    };
  }

  /** The reply comes once the module has returned. A call's last argument says where its token goes. */
  private callOut(args: readonly number[], reply: (token: number) => void): Status {
    const token = ++this.lastId;
    this.replies.push(() => reply(token));
    return this.memory.setWord(args.at(-1) ?? 0, token);
  }

  private calloutFunctions(): HostFunctions {
    return {
      proxy_http_call: (start: number, size: number, ...rest: number[]) => {
        const cluster = this.memory.text(start, size);
        return this.callOut(rest, (token) => {
          const { headers, body } = this.around.http?.(cluster) ?? {
            headers: [[":status", "503"]],
            body: new Uint8Array(),
          };
          [this.calloutHeaders, this.buffer] = [headers, body];
          this.filter.proxy_on_http_call_response(this.root, token, headers.length, body.length, 0);
        });
      },
      proxy_grpc_call: (...args: number[]) => {
        const [target, targetSize, , , , , , , message, messageSize] = args;
        const cluster = fromUtf8(
          valuesOf(
            valuesOf(this.memory.read(target, targetSize), ENVOY_GRPC)[0],
            EnvoyGrpcField.ClusterName,
          )[0],
        );
        const sent = this.memory.read(message, messageSize);
        return this.callOut(args, (token) => {
          const reply = this.around.grpc?.(cluster, sent);
          this.buffer = reply ?? new Uint8Array();
          if (reply) this.filter.proxy_on_grpc_receive(this.root, token, reply.length);
          else this.filter.proxy_on_grpc_close(this.root, token, RpcCode.Unavailable);
        });
      },
    };
  }
}
