import { AppendAction } from "../chain/response-edits";
import { OptionField } from "../format/ext-authz";
import { create } from "../memory/arena";
import { EMPTY, equalsAscii, Slice, sizeOf } from "../memory/slice";
import { AUTHORITY } from "../request/request";
import { lowerCase } from "../wire/ascii";
import { isValidHeaderName, isValidHeaderValue } from "../wire/header-list";
import { Fields } from "../wire/protobuf";

enum HeaderField {
  Key = 1,
  Value = 2,
  RawValue = 3,
}

const WRAPPED_VALUE = 1;

/** envoy.config.core.v3.HeaderValueOption */
@unmanaged
export class HeaderOption {
  /** In lower case. */
  name: Slice;
  value: Slice;
  append: bool;
  /** `append`, if it is given at all, else `append_action`. */
  action: AppendAction;
  malformed: bool;

  static read(message: Slice): HeaderOption {
    const option = create<HeaderOption>();
    const fields = Fields.of(message);
    let hasAppend = false;
    while (fields.next()) {
      if (fields.number === OptionField.Header) option.readHeader(fields.bytes);
      else if (fields.number === OptionField.AppendAction)
        option.action = i32(min(fields.scalar, u64(i32.MAX_VALUE)));
      else if (fields.number === OptionField.Append) {
        const wrapper = Fields.of(fields.bytes);
        hasAppend = true;
        while (wrapper.next())
          if (wrapper.number === WRAPPED_VALUE) option.append = wrapper.scalar !== 0;
      }
    }
    if (hasAppend)
      option.action = option.append ? AppendAction.AppendOrAdd : AppendAction.OverwriteOrAdd;
    if (fields.malformed || option.action > AppendAction.OverwriteIfExists) option.malformed = true;
    return option;
  }

  private readHeader(message: Slice): void {
    const fields = Fields.of(message);
    let raw = EMPTY;
    while (fields.next()) {
      if (fields.number === HeaderField.Key) this.name = lowerCase(fields.bytes);
      else if (fields.number === HeaderField.Value) this.value = fields.bytes;
      else if (fields.number === HeaderField.RawValue) raw = fields.bytes;
    }
    if (sizeOf(this.value) === 0) this.value = sizeOf(raw) ? raw : EMPTY;
    if (equalsAscii(this.name, "host")) this.name = AUTHORITY;
    if (fields.malformed) this.malformed = true;
  }

  /** Whether the header can be written. A service may set pseudo-headers only on the request. */
  isValid(onRequest: bool): bool {
    if (this.malformed || !isValidHeaderValue(this.value)) return false;
    const name = this.name;
    const pseudo =
      equalsAscii(name, ":path") ||
      equalsAscii(name, ":authority") ||
      equalsAscii(name, ":method") ||
      equalsAscii(name, ":scheme");
    return pseudo ? onRequest && sizeOf(this.value) > 0 : isValidHeaderName(name);
  }
}
