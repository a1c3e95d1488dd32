import { FilterType } from "../../../assembly/format/filters.js";
import type { ExternalFilter } from "../../model/filters/external.js";
import { writeService } from "./service.js";
import type { FilterWriter } from "./writer.js";

export const EXTERNAL_WRITER: FilterWriter<ExternalFilter> = {
  type: ({ protocol }) =>
    protocol.name === "http" ? FilterType.HttpService : FilterType.GrpcService,
  settings: (filter, { out, ownLabel }) => writeService(out, filter, ownLabel),
};
