import { Program } from "../cel/program";
import { PolicyFlag, Section } from "../format/bundle";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { literal, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Family, Tally } from "../metrics/counters";
import { isValidAttribute } from "../request/attributes";
import { Envelope } from "./config-reader";
import { HeaderRoles } from "./header-roles";
import { Rule } from "./rule";
import { RuleIndex } from "./rule-index";

const NO_RULE_LABEL = literal("none");

@unmanaged
export class Policy {
  program: Program;
  guardsAmbiguity: bool;
  headerRoles: HeaderRoles;
  /** The default is the last of them. */
  rules: Vector<Rule>;
  index: RuleIndex;
  /** For requests that are refused before any rule. */
  ruleless: Tally;
  /** Empty unless decisions go to the access log. */
  digest: Slice;

  /** Reads the sections up to the index. Null if the envelope rejects one. */
  static load(envelope: Envelope): Policy | null {
    const policy = create<Policy>();

    let reader = envelope.section(Section.Program);
    const program = Program.read(reader, isValidAttribute);
    if (!envelope.close(reader, "program")) return null;

    reader = envelope.section(Section.Settings);
    const flags = reader.below(PolicyFlag.IdentityPattern << 1);
    policy.program = program;
    policy.guardsAmbiguity = (flags & PolicyFlag.GuardAmbiguity) !== 0;
    policy.headerRoles = HeaderRoles.read(
      reader,
      program,
      (flags & PolicyFlag.IdentityPattern) !== 0,
    );
    if (!envelope.close(reader, "settings")) return null;

    reader = envelope.section(Section.Rules);
    policy.rules = Rule.readAll(reader, program, Family.Requests);
    policy.ruleless = Tally.create(Family.Requests, NO_RULE_LABEL);
    policy.digest = envelope.digestForLog();
    if (!envelope.close(reader, "rules")) return null;

    reader = envelope.section(Section.Index);
    policy.index = RuleIndex.read(reader, program, policy.rules.length);
    if (exhausted()) reader.fail();
    return envelope.close(reader, "index") ? policy : null;
  }
}
