import { styleText } from "node:util";

export type Colour = "red" | "yellow" | "green";

/** The text in a colour, if the stream is a terminal and NO_COLOR is not set. */
export function coloured(
  colour: Colour,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  const isWanted = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return isWanted ? styleText(colour, text, { validateStream: false }) : text;
}
