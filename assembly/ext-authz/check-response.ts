// Reads envoy.service.auth.v3.CheckResponse.

import { decodeMap, Encoding } from "../cel/struct";
import { ChainRun } from "../chain/chain-run";
import { Verdict } from "../chain/verdict";
import { Check, CODE, Denied, Ok } from "../format/ext-authz";
import { HttpStatus } from "../format/http-status";
import { MAX_RELAYED_BYTES } from "../format/limits";
import { Outcome } from "../format/outcome";
import { MapEntry } from "../format/protobuf";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { NOT_FOUND } from "../memory/search";
import { between, EMPTY, MISSING, Slice, sizeOf } from "../memory/slice";
import { isFinalStatus, Response } from "../policy/response";
import { isValidQueryText, withoutParameter, withParameter } from "../request/query-edits";
import { PATH } from "../request/request";
import { Char, lowerCase } from "../wire/ascii";
import { isValidHeaderName } from "../wire/header-list";
import { Fields, fieldOf, WireType } from "../wire/protobuf";
import { abortChain, applyFailureMode } from "./failures";
import { HeaderOption } from "./header-option";
import { addMetadata, allowedBy, isEditable, isFraming, Service } from "./service";

const MALFORMED: u64 = u64.MAX_VALUE;

/** A message that occurs twice is the two joined, in protobuf. */
function merged(earlier: Slice, later: Slice): Slice {
  return sizeOf(earlier) > 0 ? Buffer.create().append(earlier).append(later).bytes : later;
}

function codeOf(status: Slice, earlier: u64 = 0): u64 {
  const fields = Fields.of(status);
  let code = earlier;
  while (fields.next())
    if (fields.number === CODE)
      code = fields.type === WireType.Varint ? u64(u32(fields.scalar)) : MALFORMED;
  return fields.malformed ? MALFORMED : code;
}

/** A header that cannot be written is left out: the request is denied either way. */
function readDenial(message: Slice, defaultStatus: i32): Response {
  const response = Response.create(defaultStatus);
  const fields = Fields.of(message);
  while (fields.next() && spend(1)) {
    if (fields.number === Denied.Status && isFinalStatus(codeOf(fields.bytes)))
      response.status = i32(codeOf(fields.bytes));
    if (fields.number === Denied.Body)
      response.body = between(fields.bytes, 0, min(sizeOf(fields.bytes), MAX_RELAYED_BYTES));
    if (fields.number !== Denied.Headers) continue;
    const header = HeaderOption.read(fields.bytes);
    if (header.isValid(false) && !isFraming(header.name))
      response.headers.add(header.name, header.value);
  }
  return response;
}

/** Sets a header for the upstream. As in Envoy, `append_action` is ignored: its default would keep a forged value. */
function setRequestHeader(run: ChainRun, header: HeaderOption): void {
  const headers = run.request.headers;
  const first = header.append ? headers.indexOf(header.name) : NOT_FOUND;
  if (first === NOT_FOUND) run.edits.set(header.name, header.value);
  else
    run.edits.set(
      header.name,
      Buffer.create().append(headers.joinFrom(first)).byte(Char.Comma).append(header.value).bytes,
    );
}

/** Applies one edit of an OkHttpResponse. Returns false if the edit cannot be made. */
function applySetting(run: ChainRun, field: Ok, content: Slice): bool {
  if (field === Ok.Headers || field === Ok.ResponseHeaders) {
    const header = HeaderOption.read(content);
    if (!header.isValid(field === Ok.Headers)) return false;
    if (isFraming(header.name)) return true;
    if (field === Ok.Headers) setRequestHeader(run, header);
    else run.edits.response.add(header.name, header.value, header.action);
  } else if (field === Ok.ParametersToSet) {
    const name = fieldOf(content, MapEntry.Key);
    const value = fieldOf(content, MapEntry.Value);
    if (!isValidQueryText(name) || !isValidQueryText(value) || run.request.target === MISSING)
      return false;
    run.edits.set(PATH, withParameter(run.request.target, name, value));
  }
  return true;
}

function applyRemoval(run: ChainRun, field: Ok, content: Slice): void {
  if (field === Ok.HeadersToRemove) {
    const name = lowerCase(content);
    if (isValidHeaderName(name) && isEditable(name)) run.edits.set(name, MISSING);
  } else if (field === Ok.ParametersToRemove && run.request.target !== MISSING) {
    run.edits.set(PATH, withoutParameter(run.request.target, content));
  }
}

function allow(run: ChainRun, service: Service, message: Slice, outerMetadata: Slice): Verdict {
  let metadata = outerMetadata;
  const settings = Fields.of(message);
  while (settings.next() && spend(1)) {
    if (settings.number === Ok.Metadata) metadata = settings.bytes;
    else if (!applySetting(run, settings.number, settings.bytes)) return abortChain(service);
  }
  if (settings.malformed) return abortChain(service);
  const removals = Fields.of(message);
  while (removals.next() && spend(1)) applyRemoval(run, removals.number, removals.bytes);
  if (sizeOf(metadata) > 0) addMetadata(run.request, decodeMap(metadata, Encoding.Value));
  return allowedBy(run, service);
}

@unmanaged
export class CheckResponse {
  code: u64;
  metadata: Slice;
  kind: Check;
  /** The OkHttpResponse or DeniedHttpResponse. */
  content: Slice;

  /** Null if the message is malformed. */
  static read(message: Slice): CheckResponse | null {
    const response = create<CheckResponse>();
    const fields = Fields.of(message);
    response.kind = Check.Ok;
    while (fields.next()) {
      if (fields.number > Check.Error) continue;
      if (fields.type !== WireType.Bytes) return null;
      if (fields.number === Check.Status) response.code = codeOf(fields.bytes, response.code);
      else if (fields.number === Check.Metadata)
        response.metadata = merged(response.metadata, fields.bytes);
      else {
        response.content = merged(
          response.kind === fields.number ? response.content : EMPTY,
          fields.bytes,
        );
        response.kind = fields.number;
      }
      if (response.code === MALFORMED) return null;
    }
    return fields.malformed ? null : response;
  }

  get okResponse(): Slice {
    return this.kind === Check.Ok ? this.content : EMPTY;
  }

  denial(defaultStatus: i32): Response {
    return readDenial(this.kind === Check.Ok ? EMPTY : this.content, defaultStatus);
  }

  /** Takes only the headers for the client. */
  editResponse(run: ChainRun): void {
    const fields = Fields.of(this.okResponse);
    while (fields.next() && spend(1))
      if (fields.number === Ok.ResponseHeaders) applySetting(run, fields.number, fields.bytes);
  }
}

/** The status alone decides, so an empty message allows, as it does in Envoy. */
export function readCheckResponse(run: ChainRun, service: Service, message: Slice): Verdict {
  const response = CheckResponse.read(message);
  if (!response) return applyFailureMode(run, service);
  if (response.code === 0) return allow(run, service, response.okResponse, response.metadata);
  if (response.kind !== Check.Error)
    return Verdict.create(Outcome.FilterDenied, response.denial(HttpStatus.Forbidden));
  const verdict = applyFailureMode(run, service);
  if (!verdict.allows) verdict.reply = response.denial(service.statusOnError);
  return verdict;
}
