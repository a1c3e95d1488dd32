import { allocate, create } from "../memory/arena";
import { Vector } from "../memory/vector";
import { Reader } from "../wire/reader";
import { ASCII_END, MAX_CODE_POINT } from "../wire/utf8";

/** Sorts code points into the classes that one pattern tells apart. */
@unmanaged
export class Alphabet {
  size: i32;
  private asciiClasses: usize;
  private rangeStarts: Vector<i32>;
  private rangeClasses: Vector<i32>;

  static read(reader: Reader): Alphabet {
    const alphabet = create<Alphabet>();
    alphabet.size = reader.below(u16.MAX_VALUE);
    const ranges = max(reader.count(), 1);
    alphabet.rangeStarts = Vector.create<i32>(ranges);
    alphabet.rangeClasses = Vector.create<i32>(ranges);
    for (let i = 0, start = 0; i < ranges; i++) {
      start += reader.below(MAX_CODE_POINT + 1 - start);
      alphabet.rangeStarts.push(start);
      alphabet.rangeClasses.push(reader.below(alphabet.size));
    }
    alphabet.asciiClasses = allocate(ASCII_END * sizeof<u16>());
    for (let point = 0; point < ASCII_END; point++) {
      store<u16>(alphabet.asciiClasses + point * sizeof<u16>(), alphabet.classOf(point));
    }
    return alphabet;
  }

  @inline
  classOfAscii(byte: i32): i32 {
    return load<u16>(this.asciiClasses + byte * sizeof<u16>());
  }

  classOf(codePoint: i32): i32 {
    return this.rangeClasses.at(this.rangeStarts.lastAtMost(codePoint));
  }
}
