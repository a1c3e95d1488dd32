import { Program } from "../../cel/program";
import { Filter } from "../../chain/filter";
import { newGeneration } from "../../credentials/cache";
import { GrpcService } from "../../ext-authz/grpc";
import { create } from "../../memory/arena";
import { Slice } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { ConfigReader } from "../../policy/config-reader";
import { HeaderSetting } from "../../policy/rule";
import { Reader } from "../../wire/reader";

@unmanaged
export class OAuth2Filter extends Filter {
  service: GrpcService;
  /** What the lease cache knows it by. */
  generation: u32;
  /** Empty for a grant that takes its credentials from headers. */
  sessionCookie: Slice;
  loginCookiePrefix: Slice;
  credentialHeaders: Vector<Slice>;
  forwardsAccessToken: bool;
  injected: Vector<HeaderSetting> | null;

  static read(reader: Reader, program: Program, config: ConfigReader): OAuth2Filter {
    const filter = create<OAuth2Filter>();
    filter.service = GrpcService.read(reader, program, config);
    filter.generation = newGeneration();
    filter.sessionCookie = program.text(reader);
    filter.loginCookiePrefix = program.text(reader);
    filter.credentialHeaders = program.texts(reader);
    filter.forwardsAccessToken = reader.flag();
    filter.injected = HeaderSetting.readAll(reader, program);
    return filter;
  }
}
