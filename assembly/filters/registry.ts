// The one place that knows every type of filter.

import { Program } from "../cel/program";
import { FilterUse } from "../chain/chain";
import { ChainRun } from "../chain/chain-run";
import { Filter } from "../chain/filter";
import { Verdict } from "../chain/verdict";
import { checkOverGrpc, GrpcService } from "../ext-authz/grpc";
import { isShown, Service } from "../ext-authz/service";
import { FilterType, LAST_FILTER_TYPE } from "../format/filters";
import { Slice } from "../memory/slice";
import { Counters, Family } from "../metrics/counters";
import { ConfigReader } from "../policy/config-reader";
import { Reader } from "../wire/reader";
import { ApiKeyFilter, checkApiKey } from "./api-key/api-key";
import { checkOverHttp, HttpService } from "./external/http";
import { checkJwt } from "./jwt/check";
import { JwtFilter } from "./jwt/filter";
import { checkOAuth2 } from "./oauth2/check";
import { OAuth2Filter } from "./oauth2/filter";

function readSettings(
  type: FilterType,
  reader: Reader,
  program: Program,
  config: ConfigReader,
): Filter {
  if (type === FilterType.Jwt) return JwtFilter.read(reader, program, config);
  if (type === FilterType.ApiKey) return ApiKeyFilter.read(reader, program);
  if (type === FilterType.OAuth2) return OAuth2Filter.read(reader, program, config);
  if (type === FilterType.HttpService) return HttpService.read(reader, program, config);
  return GrpcService.read(reader, program, config);
}

export function readFilter(reader: Reader, program: Program, config: ConfigReader): Filter {
  const type = reader.below(LAST_FILTER_TYPE + 1);
  const name = program.text(reader);
  const filter = readSettings(type, reader, program, config);
  filter.type = type;
  filter.name = name;
  filter.counters = Counters.create(Family.Filters, name);
  if (type === FilterType.Jwt) changetype<JwtFilter>(filter).keys.counters = filter.counters;
  return filter;
}

/** Null if the request must wait. */
export function startFilter(run: ChainRun, use: FilterUse): Verdict | null {
  const filter = use.filter;
  if (filter.type === FilterType.Jwt)
    return checkJwt(run, changetype<JwtFilter>(filter), use.scopes);
  if (filter.type === FilterType.ApiKey)
    return checkApiKey(run, changetype<ApiKeyFilter>(filter), use.scopes);
  if (filter.type === FilterType.OAuth2) return checkOAuth2(run, use);
  if (filter.type === FilterType.HttpService)
    return checkOverHttp(run, changetype<HttpService>(filter));
  return checkOverGrpc(run, changetype<GrpcService>(filter), use.contextExtensions);
}

/** Whether the filter is a team's service that gets this header. */
export function isShownHeader(filter: Filter, name: Slice): bool {
  const isService =
    filter.type === FilterType.HttpService || filter.type === FilterType.GrpcService;
  return isService && isShown(changetype<Service>(filter), name);
}

/** Work in the background, on the plugin's root context. */
export function tickFilter(filter: Filter): void {
  if (filter.type === FilterType.Jwt) changetype<JwtFilter>(filter).keys.refreshIfDue();
}

/** Frees what a filter holds outside its plugin's memory. */
export function disposeFilter(filter: Filter): void {
  if (filter.type === FilterType.Jwt) changetype<JwtFilter>(filter).keys.dispose();
}
