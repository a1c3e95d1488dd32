// Letter case over all of Unicode, as a server that ignores it folds a key.

import { casemap } from "util/casemap";
import { Char, toLower } from "../wire/ascii";
import { ASCII_END } from "../wire/utf8";

/** No letter from here on has a case, and `casemap` has no table for them. */
const END_OF_CASES = 0x20000;
const TO_LOWER = 0;
const TO_UPPER = 1;

function isBetween(point: i32, first: i32, last: i32): bool {
  return point >= first && point <= last;
}

/** The lower case of a capital that `casemap` lacks, up to Unicode 17. Any other point stays. */
function lowerOfRareCapital(point: i32): i32 {
  if (isBetween(point, 0x24b6, 0x24cf)) return point + 0x1a; // circled letters
  if (isBetween(point, 0x10570, 0x10595)) return point + 0x27; // Vithkuqi
  if (isBetween(point, 0x10d50, 0x10d65)) return point + 0x20; // Garay
  if (isBetween(point, 0x16ea0, 0x16eb8)) return point + 0x1b; // Beria Erfe
  if (point === 0xa7c0 || isBetween(point, 0xa7cc, 0xa7db)) return point | 1; // Latin, in pairs
  if (point === 0xa7cb) return 0x264; // ram's horn
  if (point === 0xa7dc) return 0x19b; // lambda with a stroke
  if (point === 0x1c89) return 0x1c8a; // Cyrillic tje
  return point === 0x2c2f ? 0x2c5f : point; // Glagolitic caudate chrivi
}

/** The one letter that stands for all the cases of this one: the lower case of its upper case. */
export function foldedLetter(point: i32): i32 {
  if (point < ASCII_END) return toLower(point);
  if (point === 0x130 || point === 0x131) return Char.I; // Turkish, with a dot and without
  if (point >= END_OF_CASES) return point;
  return lowerOfRareCapital(casemap(casemap(point, TO_UPPER), TO_LOWER));
}
