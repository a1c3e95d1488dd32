// Runs the automata that the compiler builds. They read classes of code points, so a byte that is
// not UTF-8 is U+FFFD like any other character, and cannot make a pattern give up.
import { DfaState, Engine } from "../format/automaton";
import { MAX_DFA_CELLS } from "../format/limits";
import { allocate, create } from "../memory/arena";
import { spend } from "../memory/budget";
import { byteAt, Slice, sizeOf } from "../memory/slice";
import { Reader } from "../wire/reader";
import { ASCII_END, codePointOf, runeAt, widthOf } from "../wire/utf8";
import { Alphabet } from "./alphabet";
import { Nfa } from "./nfa";

const DFA_BYTES_PER_STEP = 4;

/** A state's transitions by class, and lastly for the end of the text. A final state is its own number. */
@unmanaged
class Row {
  @inline
  next(column: i32): Row {
    return load<Row>(changetype<usize>(this) + column * sizeof<Row>());
  }

  setNext(column: i32, row: Row): void {
    store<Row>(changetype<usize>(this) + column * sizeof<Row>(), row);
  }

  @inline
  get isFinal(): bool {
    return changetype<usize>(this) < usize(DfaState.Start);
  }
}

function rowOf(table: usize, columns: i32, state: i32): Row {
  if (state < DfaState.Start) return changetype<Row>(state);
  return changetype<Row>(table + (state - DfaState.Start) * columns * sizeof<Row>());
}

/** Returns the start state. Each row is stored as its commonest target, then the exceptions. */
function readDfa(reader: Reader, classes: i32): Row {
  const columns = classes + 1;
  const rows = reader.below(MAX_DFA_CELLS / columns + 1);
  if (rows === 0) reader.fail();
  const states = rows + DfaState.Start;
  const table = allocate(rows * columns * sizeof<Row>());
  for (let state = DfaState.Start; state < states; state++) {
    const row = rowOf(table, columns, state);
    row.setNext(classes, changetype<Row>(reader.below(DfaState.Start)));
    const usual = rowOf(table, columns, reader.below(states));
    for (let column = 0; column < classes; column++) row.setNext(column, usual);
    for (let left = reader.count(); left > 0; left--) {
      const column = reader.below(classes);
      row.setNext(column, rowOf(table, columns, reader.below(states)));
    }
  }
  return changetype<Row>(table);
}

@unmanaged
export class Regex {
  private alphabet: Alphabet;
  private start: Row;
  private nfa: Nfa | null;

  static read(reader: Reader): Regex {
    const regex = create<Regex>();
    regex.alphabet = Alphabet.read(reader);
    const classes = regex.alphabet.size;
    if (reader.below(Engine.Nfa + 1) === Engine.Nfa) regex.nfa = Nfa.read(reader, classes);
    else regex.start = readDfa(reader, classes);
    return regex;
  }

  matches(text: Slice): bool {
    const alphabet = this.alphabet;
    const nfa = this.nfa;
    if (nfa) return nfa.matches(text, alphabet);
    let row = this.start;
    let at = 0;
    while (at < sizeOf(text) && !row.isFinal) {
      const byte = byteAt(text, at);
      if (byte < ASCII_END) {
        row = row.next(alphabet.classOfAscii(byte));
        at++;
      } else {
        const rune = runeAt(text, at);
        row = row.next(alphabet.classOf(codePointOf(rune)));
        at += widthOf(rune);
      }
    }
    spend(at / DFA_BYTES_PER_STEP);
    if (!row.isFinal) row = row.next(alphabet.size);
    return changetype<i32>(row) === DfaState.Accept;
  }
}
