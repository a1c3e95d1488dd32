import type { ExternalFilter } from "../../model/filters/external.js";
import type { StandInKind } from "./stand-in.js";

export const EXTERNAL_STAND_IN: StandInKind<ExternalFilter> = {
  keys: ({ protocol }) => [
    "status",
    "headers",
    "body",
    "unavailable",
    ...(protocol.name === "grpc" ? (["metadata"] as const) : []),
  ],
  answersItself: true,
};
