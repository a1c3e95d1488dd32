// The one place that knows every type of filter.
import { Program } from "../cel/program";
import { FilterType, LAST_FILTER_TYPE } from "../format/filters";
import { Envelope } from "../policy/envelope";
import { Reader } from "../wire/reader";
import { FilterUse } from "./chain";
import { checkOverGrpc, GrpcService } from "./external/grpc";
import { checkOverHttp, HttpService } from "./external/http";
import { Filter } from "./filter";
import { Stream } from "./stream";
import { Verdict } from "./verdict";

function readSettings(
  type: FilterType,
  reader: Reader,
  program: Program,
  envelope: Envelope,
): Filter {
  if (type === FilterType.HttpService) return HttpService.read(reader, program, envelope);
  return GrpcService.read(reader, program, envelope);
}

export function readFilter(reader: Reader, program: Program, envelope: Envelope): Filter {
  const type = reader.below(LAST_FILTER_TYPE + 1);
  const name = program.text(reader);
  const filter = readSettings(type, reader, program, envelope);
  filter.type = type;
  filter.name = name;
  return filter;
}

/** Null if the stream must wait for a callout. */
export function startFilter(stream: Stream, use: FilterUse): Verdict | null {
  const filter = use.filter;
  if (filter.type === FilterType.HttpService)
    return checkOverHttp(stream, changetype<HttpService>(filter));
  return checkOverGrpc(stream, changetype<GrpcService>(filter), use);
}
