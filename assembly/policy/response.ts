import { Program } from "../cel/program";
import { HttpStatus } from "../format/http-status";
import { create } from "../memory/arena";
import { EMPTY, literal, Slice } from "../memory/slice";
import { HeaderList } from "../wire/header-list";
import { Reader } from "../wire/reader";

export const WWW_AUTHENTICATE = literal("www-authenticate");

export function isFinalStatus(status: i64): bool {
  return status >= HttpStatus.Ok && status < HttpStatus.End;
}

export function readStatus(reader: Reader): i32 {
  const status = reader.below(HttpStatus.End);
  return isFinalStatus(status) ? status : reader.fail();
}

/** What a denied client gets. */
@unmanaged
export class Response {
  status: i32;
  body: Slice;
  headers: HeaderList;

  static create(status: i32, body: Slice = EMPTY): Response {
    const response = create<Response>();
    response.status = status;
    response.body = body;
    response.headers = HeaderList.create();
    return response;
  }

  static read(reader: Reader, program: Program): Response {
    const status = readStatus(reader);
    const response = Response.create(status, program.text(reader));
    response.headers = program.headers(reader);
    return response;
  }
}
