import { Instruction } from "../../assembly/cel/instruction";
import { Program } from "../../assembly/cel/program";
import { evaluate } from "../../assembly/cel/vm";
import { MAX_DEPTH } from "../../assembly/format/limits";
import { Kind, LAST_FUNCTION, Op } from "../../assembly/format/program";
import { Buffer } from "../../assembly/memory/buffer";
import { Reader } from "../../assembly/wire/reader";
import { startAfresh } from "./support";

/** The bytes are a program and then a reference into it. */
function load(bytes: i32[]): Instruction | null {
  const buffer = Buffer.create();
  for (let i = 0; i < bytes.length; i++) buffer.byte(bytes[i]);
  const reader = Reader.over(buffer.bytes);
  const root = Program.read(reader, (_attribute) => false).expression(reader);
  return reader.failed ? null : root;
}

function refuses(bytes: i32[]): void {
  expect(load(bytes) === null).toBe(true);
}

beforeEach(startAfresh);

describe("the loader", () => {
  it("takes cel.bind(x, 3, x * x)", () => {
    const root = load([
      4,
      Kind.Uint,
      3,
      Op.Local,
      0,
      0,
      Op.Multiply,
      0,
      2,
      0,
      0,
      Op.Bind,
      1,
      2,
      2,
      0,
      3,
    ]);
    expect(evaluate(changetype<Instruction>(root)).bits).toBe(9);
  });

  it("refuses an operand that is not an earlier instruction", () => {
    refuses([2, Kind.Null, Op.Not, 0, 1, 1, 1]);
  });

  it("refuses a variable that nothing binds", () => {
    refuses([1, Op.Local, 0, 0, 0]);
    refuses([3, Kind.Null, Op.Local, 1, 0, Op.Bind, 1, 2, 1, 0, 2]);
  });

  it("refuses a wrong number of operands, and an opcode from the future", () => {
    refuses([2, Kind.Null, Op.Conditional, 0, 1, 0, 1]);
    refuses([2, Kind.Null, LAST_FUNCTION + 1, 0, 1, 0, 1]);
  });

  it("refuses nesting that could overflow the stack", () => {
    const bytes: i32[] = [((MAX_DEPTH + 1) & 0x7f) | 0x80, (MAX_DEPTH + 1) >> 7, Kind.Null];
    for (let i = 0; i < MAX_DEPTH; i++) {
      bytes.push(Op.Not);
      bytes.push(0);
      bytes.push(1);
      bytes.push(0);
    }
    bytes.push(0);
    refuses(bytes);
  });
});
