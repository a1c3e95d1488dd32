// An object of a JSON body. It refuses the keys that a server could take for one another.

import { Collection } from "../cel/collection";
import { Value } from "../cel/value";
import { BodyFault } from "../format/body-fault";
import { create } from "../memory/arena";
import { spendOnBytes } from "../memory/budget";
import { HashIndex } from "../memory/hash-index";
import { NOT_FOUND } from "../memory/search";
import { equal, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderList } from "../wire/header-list";
import { refuseLookup } from "./faults";
import { checkQuery } from "./query";
import { folded, looseHash, loosely } from "./spellings";

/** Up to this size, a scan beats hashing. */
const SCAN_LIMIT = 8;

@unmanaged
export class JsonObject extends Collection {
  /** For the outermost object of a request that has one. */
  query: HeaderList | null;
  /** The `looseHash` of each key. */
  private hashes: Vector<u32>;
  /** A bit for each of those, modulo 64, which spares most keys the search. */
  private hashBits: u64;
  private byHash: HashIndex | null;

  static create(): JsonObject {
    const object = create<JsonObject>();
    object.startAsMap(SCAN_LIMIT);
    object.hashes = Vector.create<u32>(SCAN_LIMIT);
    object.spelling = (key: Slice, map: Collection): Slice =>
      changetype<JsonObject>(map).checkLookup(key);
    return object;
  }

  /** Returns false if it has the key already, in any letter case. */
  addMember(key: Value, value: Value): bool {
    const hash = looseHash(key.bytes);
    const bit = u64(1) << hash;
    if (this.hashBits & bit && this.hasInAnyCase(key.bytes, hash)) return false;
    this.hashBits |= bit;
    this.hashes.push(hash);
    inline.always(this.append(key, value));
    const byHash = this.byHash;
    if (byHash) byHash.add(hash, this.size - 1);
    else if (this.size > SCAN_LIMIT) this.startIndex();
    return true;
  }

  private hasInAnyCase(key: Slice, hash: u32): bool {
    for (let at = this.firstWith(hash); at !== NOT_FOUND; at = this.nextWith(hash, at))
      if (equal(folded(this.at(at).bytes), folded(key))) return true;
    return false;
  }

  private startIndex(): void {
    const byHash = HashIndex.create(2 * this.size);
    for (let at = 0; at < this.size; at++) byHash.add(this.hashes.at(at), at);
    this.byHash = byHash;
  }

  private firstWith(hash: u32): i32 {
    const byHash = this.byHash;
    return byHash ? byHash.first(hash) : this.nextWith(hash, -1);
  }

  private nextWith(hash: u32, last: i32): i32 {
    const byHash = this.byHash;
    if (byHash) return byHash.next(hash);
    for (let at = last + 1; at < this.size; at++) if (this.hashes.at(at) === hash) return at;
    return NOT_FOUND;
  }

  /** Whether it has a key that is not this one, nor among `known`, but that some server takes for it. */
  hasOtherSpellingOf(key: Slice, known: Collection | null = null): bool {
    const hash = looseHash(key);
    for (let at = this.firstWith(hash); at !== NOT_FOUND; at = this.nextWith(hash, at)) {
      const own = this.at(at).bytes;
      if (equal(own, key) || !equal(loosely(own), loosely(key))) continue;
      if (!known || known.find(this.at(at)) === NOT_FOUND) return true;
    }
    return false;
  }

  /** A member, without the checks of a lookup. */
  exactly(key: Slice): Value | null {
    const hash = looseHash(key);
    for (let at = this.firstWith(hash); at !== NOT_FOUND; at = this.nextWith(hash, at))
      if (equal(this.at(at).bytes, key)) return this.valueAt(at);
    return null;
  }

  private checkLookup(key: Slice): Slice {
    spendOnBytes(4 * sizeOf(key));
    if (this.hasOtherSpellingOf(key)) refuseLookup(BodyFault.OtherSpelling);
    const query = this.query;
    if (query) checkQuery(query, key, this.exactly(key));
    return key;
  }
}
