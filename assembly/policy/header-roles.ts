import { Program } from "../cel/program";
import { Regex } from "../cel/regex";
import { HEADER_ROLES_END, HeaderRole } from "../format/bundle";
import { create } from "../memory/arena";
import { ByteMap } from "../memory/byte-map";
import { Slice, sizeOf } from "../memory/slice";
import { isPseudoHeader, withHyphens } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { SizeSet } from "../wire/size-set";

/** A name with one of these roles is the policy's own spelling. */
const NAMED_ROLES = HeaderRole.Credential | HeaderRole.Identity | HeaderRole.Guarded;

/** The headers that the filter looks at when a request arrives, whatever the rules read. */
@unmanaged
export class HeaderRoles {
  /** The sizes of their names, which spare most headers the lookup. */
  sizes: SizeSet;
  private roles: ByteMap<HeaderRole>;
  /** The identity and guarded headers, by their names `withHyphens`. */
  private spellings: ByteMap<HeaderRole>;
  private identityPattern: Regex | null;
  /** The policy has an identity header or a guarded one. */
  guardsAny: bool;

  static read(reader: Reader, program: Program, hasPattern: bool): HeaderRoles {
    const table = create<HeaderRoles>();
    const count = reader.count();
    table.sizes = create<SizeSet>();
    table.roles = ByteMap.create<HeaderRole>(count);
    table.spellings = ByteMap.create<HeaderRole>(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const name = program.text(reader);
      const role = reader.below(HEADER_ROLES_END);
      table.roles.add(name, role);
      table.sizes.add(sizeOf(name));
      if (role & (HeaderRole.Identity | HeaderRole.Guarded)) table.guard(withHyphens(name));
    }
    if (hasPattern) {
      table.identityPattern = program.pattern(reader);
      table.sizes.addAll();
      table.guardsAny = true;
    }
    return table;
  }

  private guard(spelling: Slice): void {
    this.guardsAny = true;
    if (!this.spellings.get(spelling)) this.spellings.add(spelling, HeaderRole.Identity);
  }

  roleOf(name: Slice): HeaderRole {
    const role = this.roles.get(name);
    if (!this.guardsAny || role & HeaderRole.Trusted || isPseudoHeader(name)) return role;
    const plain = withHyphens(name);
    const pattern = this.identityPattern;
    if (pattern && (pattern.matches(plain) || (plain !== name && pattern.matches(name))))
      return role | HeaderRole.Identity;
    return role & NAMED_ROLES ? role : role | this.spellings.get(plain);
  }

  /** Whether the policy controls this name, so that a trailer or `connection` must not carry it. */
  isReserved(name: Slice): bool {
    return (this.roleOf(name) & NAMED_ROLES) !== 0;
  }
}
