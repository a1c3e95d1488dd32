// Decodes a bundle by the layouts in docs/bundle-format.md, and by nothing else.
import { readFileSync } from "node:fs";
import { HEADER_BYTES } from "../../assembly/format/bundle.js";
import { Kind } from "../../assembly/format/program.js";

function parse(tokens) {
  const items = [];
  for (let token = tokens.shift(); token && !")]}".includes(token); token = tokens.shift())
    items.push(/[([{]$/.test(token) ? { token, items: parse(tokens) } : { token });
  return items;
}

const page = readFileSync("docs/bundle-format.md", "utf8");
const LAYOUTS = new Map(
  [...page.matchAll(/```layout\n(.*?)```/gs)]
    .flatMap(([, block]) => [...block.matchAll(/^(\w+): (.*)$/gm)])
    .map(([, name, text]) => [name, parse(text.match(/[^\s()[\]{}]*\(|[)[\]{}]|[^\s()[\]{}]+/g))]),
);

const CONDITIONS = {
  "&": (value, bits) => Number((value & bits) !== 0),
  "=": (value, list) => Number(list.split(",").includes(String(value))),
  ">": (value, least) => Number(value > least),
  "*": (value) => value,
  "/": (value, size) => Math.ceil(value / size),
};

/** Gives `[name, value]` for each field, with a text's content for its value. It throws on bytes that do not fit. */
export function decodeBundle(bytes) {
  const [fields, instructions, filterTypes] = [[], [], []];
  let [at, end] = [HEADER_BYTES, bytes.length];
  const take = (size) => {
    if (at + size > end) throw new Error("a field passes its section's end");
    at += size;
    return bytes.subarray(at - size, at);
  };
  const number = () => {
    const [byte] = take(1);
    return byte < 0x80 ? byte : byte - 0x80 + 0x80 * number();
  };
  const referred = (kind) => {
    const instruction = instructions[number()];
    if (!instruction || (kind && instruction.op !== kind)) throw new Error("a ref is wrong");
    return kind === Kind.String ? Buffer.from(instruction.value).toString() : instruction;
  };
  const KINDS = {
    byte: () => take(1)[0],
    signed: number,
    bytes: () => take(number()),
    ref: () => referred(),
    text: () => referred(Kind.String),
    pattern: () => referred(Kind.Regex),
    filter: (known) => {
      known.type = filterTypes[number()];
    },
  };
  const timesOf = (token, known) => {
    if (token === "[" || token === "?(") return number();
    const [, name, test, argument] = /^(\w+)(.)(.*)\($/.exec(token);
    return CONDITIONS[test](known[name], argument);
  };
  const read = (items, known) => {
    for (const { token, items: inner } of items) {
      if (token === "{") while (at < end) read(inner, known);
      else if (inner)
        for (let left = timesOf(token, known); left > 0; left--)
          read(inner, token === "[" ? { ...known } : known);
      else if (LAYOUTS.has(token)) {
        const own = token === "instruction" || token === "chain" ? {} : known;
        read(LAYOUTS.get(token), own);
        if (token === "instruction") instructions.push(own);
      } else {
        const [name, kind] = token.split(":");
        known[name] = kind ? (KINDS[kind] ?? (() => take(Number(kind))))(known) : number();
        if (name === "type") filterTypes.push(known.type);
        fields.push([name, known[name]]);
      }
    }
  };
  while (at < bytes.length) {
    end = bytes.length;
    const [id, size] = [number(), number()];
    end = at + size;
    read(LAYOUTS.get(`section${id}`), {});
    if (at !== end) throw new Error(`section ${id} has bytes left over`);
  }
  return fields;
}
