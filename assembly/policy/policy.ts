import { Program } from "../cel/program";
import { POLICY_FLAGS_END, PolicyFlag, Section } from "../format/bundle";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { literal, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Counters, Family } from "../metrics/counters";
import { isValidAttribute } from "../request/attributes";
import { ConfigReader } from "./config-reader";
import { HeaderRoles } from "./header-roles";
import { Rule } from "./rule";
import { RuleIndex } from "./rule-index";

const NO_RULE_LABEL = literal("none");

@unmanaged
export class Policy {
  program: Program;
  guardsAmbiguity: bool;
  /** Whether a POST's body is searched for the field `_method`. */
  watchesBodies: bool;
  hasVerifiedPeers: bool;
  headerRoles: HeaderRoles;
  /** The default is the last of them. */
  rules: Vector<Rule>;
  index: RuleIndex;
  /** For each authenticator: the index for once its identity is known, which can use what that holds. */
  indexesByCaller: Vector<RuleIndex>;
  /** For requests that are refused before any rule. */
  ruleless: Counters;
  /** Empty unless decisions go to the access log. */
  digest: Slice;

  /** The index for a request whose `auth` is from this authenticator, or from none. */
  @inline
  indexFor(authenticator: i32): RuleIndex {
    return authenticator ? this.indexesByCaller.at(authenticator - 1) : this.index;
  }

  /** Reads the sections up to the index. Null if the configuration reader rejects one. */
  static load(config: ConfigReader): Policy | null {
    const policy = create<Policy>();

    let reader = config.section(Section.Program);
    const program = Program.read(reader, isValidAttribute);
    if (!config.close(reader, "program")) return null;

    reader = config.section(Section.Settings);
    const flags = reader.below(POLICY_FLAGS_END);
    policy.program = program;
    policy.guardsAmbiguity = (flags & PolicyFlag.GuardAmbiguity) !== 0;
    policy.hasVerifiedPeers = config.hasVerifiedPeers;
    policy.watchesBodies = policy.guardsAmbiguity && !(flags & PolicyFlag.IgnoreMethodInBody);
    policy.headerRoles = HeaderRoles.read(
      reader,
      program,
      (flags & PolicyFlag.IdentityPattern) !== 0,
    );
    if (!config.close(reader, "settings")) return null;

    reader = config.section(Section.Rules);
    policy.rules = Rule.readAll(reader, program, Family.Requests);
    policy.ruleless = Counters.create(Family.Requests, NO_RULE_LABEL);
    policy.digest = config.digestForLog();
    if (!config.close(reader, "rules")) return null;

    reader = config.section(Section.Index);
    policy.index = RuleIndex.read(reader, program, policy.rules.length);
    if (exhausted()) reader.fail();
    return config.close(reader, "index") ? policy : null;
  }
}
