import { Program } from "../cel/program";
import { Regex } from "../cel/regex";
import { HEADER_ROLES_END, HeaderRole } from "../format/bundle";
import { create } from "../memory/arena";
import { ByteMap } from "../memory/byte-map";
import { peekAt, Slice, sizeOf } from "../memory/slice";
import { isLetter } from "../wire/ascii";
import { isPseudoHeader, withHyphens } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { SizeSet } from "../wire/size-set";

/** A name with one of these roles is the policy's own spelling. */
const NAMED_ROLES = HeaderRole.Credential | HeaderRole.Identity | HeaderRole.Guarded;

/** Whether all spellings of the name have the same first byte. */
function startsPlainly(name: Slice): bool {
  return isLetter(peekAt(name, 0)) || isPseudoHeader(name);
}

/** The headers that the filter looks at when a request arrives, whatever the rules read. */
@unmanaged
export class HeaderRoles {
  /** The sizes of their names, which spare most headers the lookup. */
  sizes: SizeSet;
  private roles: ByteMap<HeaderRole>;
  /** The identity and guarded headers, by their names `withHyphens`. */
  private spellings: ByteMap<HeaderRole>;
  private identityPattern: Regex | null;
  /** A bit for the first byte of each name, modulo 64. */
  private initials: u64;
  /** The policy has an identity header or a guarded one. */
  private guardsAny: bool;
  /** The upstream relies on one of those. */
  vouchesForAny: bool;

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
      table.initials |= startsPlainly(name) ? u64(1) << peekAt(name, 0) : u64.MAX_VALUE;
      if (role & (HeaderRole.Identity | HeaderRole.Guarded)) table.guard(withHyphens(name), role);
    }
    if (hasPattern) {
      table.identityPattern = program.pattern(reader);
      table.sizes.addAll();
      table.initials = u64.MAX_VALUE;
      table.guardsAny = true;
      table.vouchesForAny = true;
    }
    return table;
  }

  private guard(spelling: Slice, role: HeaderRole): void {
    this.guardsAny = true;
    if (!(role & HeaderRole.Override)) this.vouchesForAny = true;
    if (!this.spellings.get(spelling)) this.spellings.add(spelling, HeaderRole.Identity);
  }

  /** A cheap test, which rules out most of the names that `sizes` lets through. */
  @inline
  mayHaveRole(name: Slice): bool {
    return ((this.initials >> peekAt(name, 0)) & 1) !== 0;
  }

  roleOf(name: Slice): HeaderRole {
    const role = this.roles.get(name);
    const pattern = this.identityPattern;
    if (role & NAMED_ROLES && !pattern) return role;
    if (!this.guardsAny || role & HeaderRole.Trusted || isPseudoHeader(name)) return role;
    const plain = withHyphens(name);
    if (pattern && (pattern.matches(plain) || (plain !== name && pattern.matches(name))))
      return role | HeaderRole.Identity;
    return role & NAMED_ROLES ? role : role | this.spellings.get(plain);
  }

  /** Whether the policy controls this name, so that a trailer or `connection` must not carry it. */
  isReserved(name: Slice): bool {
    return (this.roleOf(name) & NAMED_ROLES) !== 0;
  }
}
