import { type DestinationStream, destination, type Logger, pino, stdTimeFunctions } from "pino";

const STDERR = 2;

/** A log of one JSON object a line. */
export function createLog(
  level: string,
  stream: DestinationStream = destination({ dest: STDERR, sync: true }),
): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    stream,
  );
}
