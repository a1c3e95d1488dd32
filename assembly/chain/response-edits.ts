// Headers that an allowing service wants on the response. They wait outside the arena, which is far
// larger than they are.
import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { useContext } from "../host/plugin";
import { addHeader, HeaderMap, readHeaders, setHeader } from "../host/stream";
import { resetArena } from "../memory/arena";
import { Registry } from "../memory/registry";
import { EMPTY, lastingCopyOf, MISSING, Slice, sizeOf, startOf } from "../memory/slice";
import { HeaderList } from "../wire/header-list";
import { Fields } from "../wire/protobuf";
import { Message } from "../wire/protobuf-writer";

/** Envoy's HeaderAppendAction. */
export enum AppendAction {
  AppendOrAdd,
  AddIfAbsent,
  OverwriteOrAdd,
  OverwriteIfExists,
}

/** A value comes last, and completes an edit. */
enum EditField {
  Action = 1,
  Name,
  Value,
}

@unmanaged
class Kept {
  bytes: Slice;
}

const kept = Registry.reserve<Kept>();

@unmanaged
export class ResponseEdits {
  static create(): ResponseEdits {
    return changetype<ResponseEdits>(Message.create(0));
  }

  add(name: Slice, value: Slice, action: AppendAction): void {
    const message = changetype<Message>(this);
    message.number(EditField.Action, action);
    message.raw(EditField.Name, name);
    message.raw(EditField.Value, value);
  }

  keepFor(id: u32): void {
    const bytes = changetype<Message>(this).bytes;
    if (sizeOf(bytes) === 0) return;
    const record = changetype<Kept>(heap.alloc(offsetof<Kept>()));
    record.bytes = lastingCopyOf(bytes);
    kept.add(id, record);
  }
}

function drop(id: u32, record: Kept): void {
  kept.take(id);
  heap.free(startOf(record.bytes));
  heap.free(changetype<usize>(record));
}

function applyEdit(name: Slice, value: Slice, action: AppendAction): void {
  if (action === AppendAction.AddIfAbsent || action === AppendAction.OverwriteIfExists) {
    const headers = HeaderList.fromPairs(readHeaders(HeaderMap.Response));
    if (!headers || (headers.get(name) === MISSING) !== (action === AppendAction.AddIfAbsent))
      return;
  }
  if (action === AppendAction.AppendOrAdd) addHeader(HeaderMap.Response, name, value);
  else setHeader(HeaderMap.Response, name, value);
}

function applyEdits(id: u32, record: Kept): void {
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const fields = Fields.of(record.bytes);
  let action = AppendAction.AppendOrAdd;
  let name = EMPTY;
  while (fields.next()) {
    if (fields.number === EditField.Action) action = i32(fields.scalar);
    else if (fields.number === EditField.Name) name = fields.bytes;
    else applyEdit(name, fields.bytes, action);
  }
  drop(id, record);
}

export function editResponse(id: u32): void {
  const record = kept.size > 0 ? kept.get(id) : null;
  if (record) applyEdits(id, record);
}

/** Frees the edits of requests that ended without a response. */
export function sweepResponseEdits(): void {
  kept.forEach((id: u32, record: Kept): void => {
    if (!useContext(id)) drop(id, record);
  });
}
