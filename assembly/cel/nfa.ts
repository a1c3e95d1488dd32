// Thompson's simulation, for patterns whose DFA would be too large. It visits each instruction at
// most once per code point.
import { assertionsBetween, NfaOp, Side } from "../format/automaton";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { byteAt, peekAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Char, isDigit, isLetter } from "../wire/ascii";
import { Reader } from "../wire/reader";
import { codePointOf, runeAt, widthOf } from "../wire/utf8";
import { Alphabet } from "./alphabet";

@unmanaged
class State {
  op: NfaOp;
  next: i32;
  argument: i32;
  /** The last round that reached it. */
  round: u64;
}

function sideOf(byte: i32): Side {
  if (byte < 0) return Side.Edge;
  if (byte === Char.LineFeed) return Side.Newline;
  return isLetter(byte) || isDigit(byte) || byte === Char.Underscore ? Side.Word : Side.Other;
}

@unmanaged
export class Nfa {
  private states: Vector<State>;
  /** Bit sets of classes. */
  private sets: Vector<Slice>;
  private start: i32;
  // Sized at load for the worst case, so that a match allocates nothing.
  private pending: Vector<i32>;
  private consumers: Vector<State>;
  private round: u64;

  static read(reader: Reader, classes: i32): Nfa {
    const nfa = create<Nfa>();
    nfa.sets = Vector.create<Slice>();
    for (let left = reader.count(); left > 0; left--) nfa.sets.push(reader.take((classes + 7) / 8));
    const count = reader.count();
    nfa.start = reader.below(count);
    nfa.states = Vector.create<State>(count);
    nfa.pending = Vector.create<i32>(2 * count + 2);
    nfa.consumers = Vector.create<State>(count);
    for (let i = 0; i < count; i++) {
      const state = create<State>();
      state.op = reader.below(NfaOp.Consume + 1);
      state.next = reader.below(count);
      if (state.op === NfaOp.Split) state.argument = reader.below(count);
      else
        state.argument = reader.below(state.op === NfaOp.Consume ? nfa.sets.length : i32.MAX_VALUE);
      nfa.states.push(state);
    }
    return nfa;
  }

  /** Follows `pending` to the states that consume. Returns true on reaching a match. */
  private close(holding: i32): bool {
    const pending = this.pending;
    const round = ++this.round;
    this.consumers.length = 0;
    while (pending.length > 0) {
      const state = this.states.at(pending.pop());
      if (state.round === round) continue;
      state.round = round;
      spend(1);
      if (state.op === NfaOp.Match) return true;
      if (state.op === NfaOp.Consume) this.consumers.push(state);
      if (state.op === NfaOp.Split) pending.push(state.argument);
      if (
        state.op === NfaOp.Split ||
        (state.op === NfaOp.Assert && (state.argument & ~holding) === 0)
      ) {
        pending.push(state.next);
      }
    }
    return false;
  }

  matches(text: Slice, alphabet: Alphabet): bool {
    this.pending.length = 0;
    for (let at = 0; spend(1); ) {
      this.pending.push(this.start);
      if (this.close(assertionsBetween(sideOf(peekAt(text, at - 1)), sideOf(peekAt(text, at)))))
        return true;
      if (at === sizeOf(text)) break;
      const rune = runeAt(text, at);
      const member = alphabet.classOf(codePointOf(rune));
      for (let i = 0; i < this.consumers.length; i++) {
        const state = this.consumers.at(i);
        if ((byteAt(this.sets.at(state.argument), member >> 3) >> (member & 7)) & 1)
          this.pending.push(state.next);
      }
      at += widthOf(rune);
    }
    return false;
  }
}
