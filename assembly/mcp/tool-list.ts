import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import {
  after,
  between,
  equal,
  equalsAscii,
  literal,
  MISSING,
  Slice,
  sizeOf,
  startOf,
} from "../memory/slice";
import { Char } from "../wire/ascii";
import { scanJsonString } from "../wire/json-text";
import { Scanner } from "../wire/scanner";
import { NAME } from "./members";
import { Members } from "./raw-json";

const PRIVATE_SCOPE = literal('"private"');

type Keeps = (name: Slice) => bool;

/** Whether the entry has one name, and that is a text to be kept. */
function isKept(tool: Slice, keeps: Keeps): bool {
  const members = Members.of(tool, Char.OpenBrace);
  let name = MISSING;
  while (members && members.advance()) {
    if (!equal(members.key, NAME)) continue;
    const scanner = Scanner.over(members.value);
    const isSecond = name !== MISSING;
    name = scanJsonString(scanner);
    if (isSecond || !scanner.complete) return false;
  }
  return members !== null && !members.failed && name !== MISSING && keeps(name);
}

/** Copies a text, with some of its parts replaced. */
@unmanaged
class Rewriting {
  hasFailed: bool;
  private text: Slice;
  private out: Buffer | null;
  private copied: i32;

  static of(text: Slice): Rewriting {
    const rewriting = create<Rewriting>();
    rewriting.text = text;
    return rewriting;
  }

  /** The text itself, if nothing was replaced. */
  get result(): Slice {
    const out = this.out;
    return out ? out.append(after(this.text, this.copied)).bytes : this.text;
  }

  /** Gives the buffer in which to write what takes the place of this part of the text. */
  private replace(part: Slice): Buffer {
    let out = this.out;
    if (!out) out = Buffer.create(sizeOf(this.text));
    this.out = out;
    const from = i32(startOf(part) - startOf(this.text));
    out.append(between(this.text, this.copied, from));
    this.copied = from + sizeOf(part);
    return out;
  }

  private end(members: Members | null): void {
    if (!members || members.failed) this.hasFailed = true;
  }

  private tools(list: Slice, keeps: Keeps): void {
    const tools = Members.of(list, Char.OpenBracket);
    if (!tools) return;
    const out = this.replace(list).byte(Char.OpenBracket);
    let isFirst = true;
    while (tools.advance()) {
      if (!isKept(tools.value, keeps)) continue;
      out.text(isFirst ? "" : ",").append(tools.value);
      isFirst = false;
    }
    out.byte(Char.CloseBracket);
    this.end(tools);
  }

  /** The list now depends on the caller, so no shared cache may keep it. */
  private ofResult(result: Slice, keeps: Keeps): void {
    const members = Members.of(result, Char.OpenBrace);
    if (!members) return;
    while (members.advance()) {
      if (equalsAscii(members.key, "tools")) this.tools(members.value, keeps);
      else if (equalsAscii(members.key, "cacheScope"))
        this.replace(members.value).append(PRIVATE_SCOPE);
    }
    this.end(members);
  }

  message(text: Slice, keeps: Keeps): void {
    const members = Members.of(text, Char.OpenBrace);
    while (members && members.advance())
      if (equalsAscii(members.key, "result")) this.ofResult(members.value, keeps);
    this.end(members);
  }

  batch(messages: Members, keeps: Keeps): void {
    while (messages.advance()) this.message(messages.value, keeps);
    this.end(messages);
  }
}

/** The same slice if the text has no list of tools. MISSING if it is neither a message nor a batch. */
export function withToolsKept(text: Slice, keeps: Keeps): Slice {
  const rewriting = Rewriting.of(text);
  const batch = Members.of(text, Char.OpenBracket);
  if (batch) rewriting.batch(batch, keeps);
  else rewriting.message(text, keeps);
  return rewriting.hasFailed ? MISSING : rewriting.result;
}
