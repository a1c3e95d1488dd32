/** Edits between two words, where swapping two neighbours is one edit. It stops at `limit`. */
function editDistance(a: string, b: string, limit: number): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    const cost = (costs: number[], j: number): number => costs[j] ?? Number.POSITIVE_INFINITY;
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        cost(previous, j) + 1,
        cost(row, j - 1) + 1,
        cost(previous, j - 1) + Number(a[i - 1] !== b[j - 1]),
        swapped ? cost(older, j - 2) + 1 : Number.POSITIVE_INFINITY,
      );
    }
    if (row.every((edits) => edits > limit)) return limit;
    [older, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}

/** A file may define any number of names, and misspell as many. */
const MAX_COMPARED = 256;

/** The candidate that the word is probably a slip for. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");
  const typed = plain(word);
  let best: string | undefined;
  let least = Math.min(Math.max(1, Math.floor(typed.length / 3)), 3) + 1;
  for (const candidate of candidates.slice(0, MAX_COMPARED)) {
    const meant = plain(candidate);
    if (Math.abs(meant.length - typed.length) >= least) continue;
    const distance = editDistance(typed, meant, least);
    if (distance < least) [best, least] = [candidate, distance];
  }
  return best;
}

const MAX_LISTED = 16;

export function listOf(words: readonly string[], conjunction = "and"): string {
  const quoted = words.slice(0, MAX_LISTED + 1).map((word) => `\`${word}\``);
  if (quoted.length > MAX_LISTED) return `${quoted.slice(0, MAX_LISTED).join(", ")} and more`;
  const last = quoted.pop() ?? "none";
  return quoted.length ? `${quoted.join(", ")} ${conjunction} ${last}` : last;
}

/** Advice for an unknown word: the closest candidate, or else all of them. */
export function suggest(
  word: string,
  candidates: readonly string[],
  prefix = "",
): string | undefined {
  const meant = closest(word, candidates);
  if (meant) return `did you mean \`${prefix}${meant}\`?`;
  return candidates.length ? `the choices are ${listOf(candidates)}` : undefined;
}
