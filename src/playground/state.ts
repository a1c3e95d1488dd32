// All that the page shows follows from a State, which a link holds whole.
import { z } from "zod";

const text = z.string().default("");

const requestFieldsSchema = z.object({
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

export const stateSchema = requestFieldsSchema.extend({
  /** `input` is a policy or a manifest, `data` is as for `--data`, and `named` is a file that one of those names. */
  files: z
    .array(
      z.object({
        name: z.string(),
        text: z.string(),
        role: z.enum(["input", "data", "named"]).default("input"),
      }),
    )
    .min(1),
  /** As for `--set` and `--ambassador-id`. */
  set: z.array(z.tuple([z.string(), z.string()])).default([]),
  ambassadorId: z.string().optional(),
});

export type RequestFields = z.infer<typeof requestFieldsSchema>;
export type State = z.infer<typeof stateSchema>;
export type PolicyState = Omit<State, keyof RequestFields>;
export type PageFile = State["files"][number];

export const FIELDS = requestFieldsSchema.keyof().options;

/** Beside the page. It holds the State to start from, or null. */
export const START_FILE = "start.json";

/** An example, with the requests of its tests. */
export interface Recipe {
  readonly name: string;
  readonly title: string;
  readonly files: PageFile[];
  readonly cases: readonly (RequestFields & { readonly name: string })[];
}
