import { Program } from "../cel/program";
import { Regex } from "../cel/regex";
import { HeaderRole } from "../format/bundle";
import { create } from "../memory/arena";
import { ByteMap } from "../memory/byte-map";
import { Slice, sizeOf } from "../memory/slice";
import { isPseudoHeader } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { SizeSet } from "../wire/size-set";

/** The headers that the filter looks at when a request arrives, whatever the rules read. */
@unmanaged
export class HeaderRoles {
  /** The sizes of their names, which spare most headers the lookup. */
  sizes: SizeSet;
  private roles: ByteMap<HeaderRole>;
  private identityPattern: Regex | null;

  static read(reader: Reader, program: Program, hasPattern: bool): HeaderRoles {
    const table = create<HeaderRoles>();
    const count = reader.count();
    table.sizes = create<SizeSet>();
    table.roles = ByteMap.create<HeaderRole>(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const name = program.text(reader);
      table.roles.add(name, reader.below(HeaderRole.Trusted << 1));
      table.sizes.add(sizeOf(name));
    }
    if (hasPattern) {
      table.identityPattern = program.pattern(reader);
      table.sizes.addAll();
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
