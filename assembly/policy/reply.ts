import { Instruction } from "../cel/instruction";
import { jsonOf } from "../cel/json-writer";
import { Program } from "../cel/program";
import { evaluate } from "../cel/vm";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { literal, MISSING, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { CONTENT_TYPE } from "../request/body-format";
import { HeaderList } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { evaluateHeaders, HeaderSetting } from "./header-values";
import { Response } from "./response";

const JSON_TYPE = literal("application/json");
const TYPE_OPTIONS = literal("x-content-type-options");
const NO_SNIFFING = literal("nosniff");

function addIfAbsent(headers: HeaderList, name: Slice, value: Slice): void {
  if (headers.get(name) === MISSING) headers.add(name, value);
}

/** A response as a policy has it: plain text, and the parts that are CEL. */
@unmanaged
export class Reply {
  private plain: Response;
  private body: Instruction | null;
  private headers: Vector<HeaderSetting> | null;

  static read(reader: Reader, program: Program): Reply {
    const reply = create<Reply>();
    reply.plain = Response.read(reader, program);
    return reply;
  }

  readComputed(reader: Reader, program: Program): Reply {
    this.body = program.optionalExpression(reader);
    this.headers = HeaderSetting.readAll(reader, program);
    return this;
  }

  /** The response for the reading that is selected. Null if a value fails. */
  evaluate(): Response | null {
    const response = Response.create(this.plain.status, this.plain.body);
    const headers = response.headers;
    headers.addAll(this.plain.headers);
    const settings = this.headers;
    const computed = settings ? evaluateHeaders(settings) : null;
    if (settings && (!computed || exhausted())) return null;
    if (computed) headers.addAll(computed);
    const expression = this.body;
    if (!expression) return response;
    const body = evaluate(expression);
    if (body.isError) return null;
    response.body = body.isString ? body.bytes : jsonOf(body);
    if (!body.isString) addIfAbsent(headers, CONTENT_TYPE, JSON_TYPE);
    addIfAbsent(headers, TYPE_OPTIONS, NO_SNIFFING);
    return exhausted() ? null : response;
  }
}
