import { Program } from "../cel/program";
import { Plan } from "../chain/plan";
import { PathReading } from "../format/readings";
import { create } from "../memory/arena";
import { Slice, sizeOf } from "../memory/slice";
import { Nearness, nearnessOf } from "../request/content";
import { canonicalTarget, withoutQuery } from "../request/path";
import { Request } from "../request/request";
import { isValidHeaderValue } from "../wire/header-list";
import { Reader } from "../wire/reader";

/** A policy's `mcp`. */
@unmanaged
export class McpSettings {
  /** Without a trailing slash, as is the next. */
  path: Slice;
  audience: Slice;
  /** The URL of the RFC 9728 document. Empty if there is none. */
  metadataUrl: Slice;
  /** A rule reads a header that mirrors the body, so the two are compared even where no rule needs the body. */
  readsMirrors: bool;

  static read(reader: Reader, program: Program): McpSettings {
    const settings = create<McpSettings>();
    settings.path = program.text(reader);
    settings.audience = program.text(reader);
    settings.metadataUrl = program.text(reader);
    settings.readsMirrors = reader.flag();
    if (sizeOf(settings.audience) === 0 || !isValidHeaderValue(settings.metadataUrl)) reader.fail();
    return settings;
  }

  /** Whether the request is for the server in some reading. */
  serves(request: Request): bool {
    if (request.hasOnePathReading) return this.isServed(request.target);
    for (let reading = PathReading.Canonical; reading <= PathReading.SlashesDecoded; reading++)
      if (this.isServed(canonicalTarget(request.target, reading))) return true;
    return this.isServed(request.target);
  }

  private isServed(target: Slice): bool {
    return nearnessOf(withoutQuery(target), this.path) !== Nearness.Apart;
  }
}

export function settingsOf(plan: Plan): McpSettings {
  return changetype<McpSettings>(plan.mcp);
}
