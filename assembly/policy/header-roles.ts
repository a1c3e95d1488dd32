import { Program } from "../cel/program";
import { Regex } from "../cel/regex";
import { HeaderRole } from "../format/bundle";
import { create } from "../memory/arena";
import { ByteMap } from "../memory/byte-map";
import { Slice, sizeOf } from "../memory/slice";
import { isPseudoHeader } from "../wire/header-list";
import { Reader } from "../wire/reader";

/** The headers that the filter looks at when a request arrives, whatever the rules read. */
@unmanaged
export class HeaderRoles {
  /** Bit n is set if a name has n bytes, modulo 64. It spares most headers the hashing. */
  sizes: u64;
  private roles: ByteMap<HeaderRole>;
  private identityPattern: Regex | null;

  static read(reader: Reader, program: Program, hasPattern: bool): HeaderRoles {
    const table = create<HeaderRoles>();
    const count = reader.count();
    table.roles = ByteMap.create<HeaderRole>(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const name = program.text(reader);
      table.roles.add(name, reader.below(HeaderRole.Trusted << 1));
      table.sizes |= u64(1) << sizeOf(name);
    }
    if (hasPattern) {
      table.identityPattern = program.pattern(reader);
      table.sizes = u64.MAX_VALUE;
    }
    return table;
  }

  roleOf(name: Slice): HeaderRole {
    const role = this.roles.get(name);
    const pattern = this.identityPattern;
    if (!pattern || role & HeaderRole.Trusted || isPseudoHeader(name)) return role;
    return pattern.matches(name) ? role | HeaderRole.Identity : role;
  }
}
