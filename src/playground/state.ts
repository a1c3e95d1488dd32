// All that the page shows follows from a State, which a link holds whole.
import { z } from "zod";
import { UserError } from "../source/diagnostic.js";

const MAX_LINK_LENGTH = 1 << 20;
const text = z.string().default("");

const stateSchema = z.object({
  policy: text,
  /** The files that the policy names. */
  files: z.record(z.string(), z.string()).default({}),
  method: text,
  url: text,
  /** One on each line, as in `name: value`. */
  headers: text,
  body: text,
  /** YAML, as under `filters` in a test's case. */
  standIns: text,
  /** YAML, with the other keys of `request` in a test's case. */
  more: text,
});

export type State = z.infer<typeof stateSchema>;

export const FIELDS = ["method", "url", "headers", "body", "standIns", "more"] as const;

export function fragmentOf(state: State): string {
  return `#${encodeURIComponent(JSON.stringify(state))}`;
}

export function stateIn(fragment: string): State {
  if (fragment.length > MAX_LINK_LENGTH)
    throw new UserError("This link is longer than 1 MiB, so it was not opened.");
  try {
    return stateSchema.parse(JSON.parse(decodeURIComponent(fragment.slice(1))));
  } catch {
    throw new UserError("This link is damaged, so it was not opened.");
  }
}
