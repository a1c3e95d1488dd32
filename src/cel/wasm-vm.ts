// Runs expressions on the Wasm VM. The compiler has no evaluator of its own.

import type { BodyFault } from "../../assembly/format/body-fault.js";
import { ErrorCode, Kind } from "../../assembly/format/program.js";
import { fromUtf8 } from "../bytes/encodings.js";
import type { Build } from "../source/platform.js";
import { platform } from "../source/platform.js";
import { ProgramWriter } from "./emit.js";
import type { Node } from "./node.js";
import type { Value } from "./value.js";

/** What assembly/tools.ts exports beside the proxy-wasm ABI. */
interface VmExports {
  readonly memory: WebAssembly.Memory;
  _initialize(): void;
  reserveProgram(size: number): number;
  evaluateProgram(start: number, size: number, ...reading: number[]): number;
  lastBodyFault(): BodyFault;
  kindOf(value: number): Kind;
  bitsOf(value: number): bigint;
  extraOf(value: number): number;
  memberCount(value: number): number;
  memberAt(value: number, position: number): number;
  memberValueAt(value: number, position: number): number;
}

export type HostFunctions = Readonly<Record<string, (...args: never[]) => number>>;

const NOT_FOUND_STATUS = 1;
/** Lists can share members, so a result may be far larger than the memory that it takes. */
const MAX_RESULT_VALUES = 1_000_000;

/** A host function that is not given answers NotFound. */
export function instantiate<Exports>(build: Build, host: HostFunctions): Exports {
  const module = platform().module(build);
  const imports: Record<string, WebAssembly.ModuleImports> = {};
  for (const { module: space, name } of WebAssembly.Module.imports(module)) {
    imports[space] = { ...imports[space], [name]: host[name] ?? (() => NOT_FOUND_STATUS) };
  }
  const { exports } = new WebAssembly.Instance(module, imports);
  (exports as unknown as VmExports)._initialize();
  return exports as Exports;
}

export class WasmVm {
  private readonly vm: VmExports;
  private valuesLeft = 0;

  constructor(exports: unknown = instantiate("celgate-tools.wasm", {})) {
    this.vm = exports as VmExports;
  }

  /** The last two say how the host's request is to be read. */
  evaluate(node: Node, attributeBits = 0, reading: readonly (number | undefined)[] = []): Value {
    const program = new ProgramWriter();
    const root = program.expression(node, attributeBits);
    const bytes = program.finish().varint(root).finish();
    const start = this.vm.reserveProgram(bytes.length);
    new Uint8Array(this.vm.memory.buffer).set(bytes, start);
    return this.valueAt(
      this.vm.evaluateProgram(start, bytes.length, ...reading.map((one) => one ?? 0)),
    );
  }

  /** Why the last evaluation could not read the body, if that is so. */
  get bodyFault(): BodyFault {
    return this.vm.lastBodyFault();
  }

  valueAt(address: number): Value {
    this.valuesLeft = MAX_RESULT_VALUES;
    const value = this.read(address);
    return this.valuesLeft < 0 ? { kind: Kind.Error, code: ErrorCode.Exhausted } : value;
  }

  private bytesOf(slice: bigint): Uint8Array {
    const [start, size] = [Number(BigInt.asUintN(32, slice)), Number(slice >> 32n)];
    this.valuesLeft -= size >> 4;
    return new Uint8Array(this.vm.memory.buffer.slice(start, start + size));
  }

  private members<T>(address: number, readMember: (position: number) => T): T[] {
    return Array.from({ length: this.vm.memberCount(address) }, (_, position) =>
      readMember(position),
    );
  }

  private read(address: number): Value {
    if (--this.valuesLeft < 0) return { kind: Kind.Null };
    const { vm } = this;
    const kind = vm.kindOf(address);
    const bits = vm.bitsOf(address);
    const extra = vm.extraOf(address);
    switch (kind) {
      case Kind.Error:
        return { kind, code: extra };
      case Kind.Bool:
        return { kind, value: bits !== 0n };
      case Kind.Int:
      case Kind.Duration:
        return { kind, value: bits };
      case Kind.Uint:
        return { kind, value: BigInt.asUintN(64, bits) };
      case Kind.Double:
        return { kind, value: new DataView(BigInt64Array.of(bits).buffer).getFloat64(0, true) };
      case Kind.String:
      case Kind.Type:
        return { kind, value: fromUtf8(this.bytesOf(bits)) };
      case Kind.Bytes:
      case Kind.Ip:
        return { kind, value: this.bytesOf(bits) };
      case Kind.Cidr:
        return { kind, value: this.bytesOf(bits), prefixLength: extra };
      case Kind.Timestamp:
        return { kind, seconds: bits, nanos: extra };
      case Kind.Optional:
        return extra ? { kind, content: this.read(extra) } : { kind };
      case Kind.List:
        return { kind, elements: this.members(address, (i) => this.read(vm.memberAt(address, i))) };
      case Kind.Map:
        return {
          kind,
          entries: this.members(address, (i) => [
            this.read(vm.memberAt(address, i)),
            this.read(vm.memberValueAt(address, i)),
          ]),
        };
      default:
        return { kind: Kind.Null };
    }
  }
}

let shared: WasmVm | undefined;

/** Evaluates an expression that reads no attribute. */
export function evaluateClosed(node: Node): Value {
  shared ??= new WasmVm();
  return shared.evaluate(node);
}
