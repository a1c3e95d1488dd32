// The attributes that the filter works out from others: `client.ip`, and the peer's SPIFFE ID.

import { PrincipalPart, WAYPOINT_PRINCIPAL } from "../../../assembly/format/attributes.js";
import { toJson } from "../../cel/json.js";
import type { Value } from "../../cel/value.js";
import { attributeNamed } from "../../model/attributes.js";
import type { Request } from "../../simulator/request.js";
import type { Term } from "../solver/formulas.js";
import type { Solution } from "../solver/solver.js";
import { projected } from "../solver/texts.js";
import type { Properties } from "./request.js";
import { READABLE, type Unknowns } from "./unknowns.js";
import { guarded, type Symbolic, succeeds, type Unknown } from "./values.js";

const WITH_PARTS = "^spiffe://[^/]*/ns/[^/]+/sa/[^/]+$";
/** Where each lies among the parts between the slashes. */
const PART_NUMBERS = { [PrincipalPart.Namespace]: 4, [PrincipalPart.ServiceAccount]: 6 };
const PREFERRED_IDS = ["^spiffe://cluster\\.local/ns/[a-z0-9-]+/sa/[a-z0-9-]+$"];
const ANY_CLIENT = "192.0.2.1";

export class Peers {
  /** By set of trusted proxies: that the peer is one, and the client that it names. */
  private readonly forwarded = new Map<string, { isTrusted: Term; client: Unknown<string> }>();
  private identity?: { isVerified: Term; tunnel: Unknown<string>; cases: Symbolic };

  constructor(
    private readonly unknowns: Unknowns,
    private readonly properties: Properties,
    private readonly isUsual: boolean,
  ) {}

  /** Undefined if there are too many trusted proxies. The solver does not know how it relates to the header. */
  clientIp(trusted: Value): Symbolic | undefined {
    const { unknowns } = this;
    const { formulas } = unknowns;
    const peer = this.properties.get(attributeNamed("source.ip"));
    const [{ when, shape } = { when: formulas.false, shape: undefined }] = peer;
    const isAmong = shape?.is === "text" ? unknowns.isInCidrs(shape.text, trusted) : undefined;
    if (!isAmong) return undefined;
    const key = `client behind ${toJson(trusted)}`;
    const isTrusted = formulas.and(when, isAmong);
    const present = this.isUsual ? formulas.true : formulas.flag(`${key} is there`);
    const client = this.forwarded.get(key)?.client ?? unknowns.address(key, present);
    this.forwarded.set(key, { isTrusted: formulas.flag(`${key} is asked for`), client });
    formulas.axiom(formulas.same(isTrusted, formulas.flag(`${key} is asked for`)));
    return [
      ...guarded(formulas, formulas.not(isAmong), peer),
      ...guarded(formulas, isTrusted, client.cases),
    ];
  }

  /** It follows assembly/request/principal.ts. */
  principal(part: PrincipalPart): Symbolic {
    const { formulas, texts } = this.unknowns;
    this.identity ??= this.makeIdentity();
    return this.identity.cases.flatMap(({ when, shape }) => {
      if (shape.is !== "text") return [];
      const isWhole = part === PrincipalPart.Whole;
      const fits = isWhole
        ? texts.startsWith(shape.text, "spiffe://")
        : texts.matches(shape.text, WITH_PARTS);
      const text = isWhole ? shape.text : projected(shape.text, ["part", "/", PART_NUMBERS[part]]);
      return { when: formulas.and(when, fits), shape: { is: "text", text } };
    });
  }

  /** The first name of each kind in the peer's certificate, unless it is empty. */
  firstNames(): Symbolic[] {
    const { formulas, texts } = this.unknowns;
    texts.prefer("connection.uri_san_peer_certificate", ...PREFERRED_IDS, ...READABLE);
    return ["uri_san", "dns_san", "subject"].map((kind) =>
      this.properties
        .get(attributeNamed(`connection.${kind}_peer_certificate`))
        .flatMap(({ when, shape }) =>
          shape.is === "text"
            ? { when: formulas.and(when, texts.isAtLeast(shape.text, 1)), shape }
            : [],
        ),
    );
  }

  private makeIdentity(): NonNullable<Peers["identity"]> {
    const { unknowns, isUsual } = this;
    const { formulas } = unknowns;
    const name = "connection.uri_san_peer_certificate";
    unknowns.texts.prefer(name, ...PREFERRED_IDS, ...READABLE);
    const certificate = this.properties.get(attributeNamed(name));
    const isVerified = isUsual ? formulas.true : formulas.flag("the peer is verified");
    const isTunnelled = isUsual ? formulas.false : formulas.flag("the peer has a tunnel");
    const tunnel = unknowns.text("the tunnel's peer", isTunnelled);
    const lacksCertificate = formulas.not(succeeds(formulas, certificate));
    const cases = [
      ...guarded(formulas, isVerified, certificate),
      ...guarded(formulas, lacksCertificate, tunnel.cases),
    ];
    return { isVerified, tunnel, cases };
  }

  /** Gives a request that is made up the header and the attributes that these come from. */
  complete(request: Request, solution: Solution, variant: number): Request {
    const { literals } = solution;
    const { client } =
      [...this.forwarded.values()].find(({ isTrusted }) => literals.get(isTrusted)) ?? {};
    const hop = client && (client.valueIn(solution, variant) ?? "unknown");
    const tunnel = this.identity?.tunnel.valueIn(solution, variant);
    const isUnverified = this.identity && literals.get(this.identity.isVerified) === false;
    return {
      ...request,
      headers: { ...request.headers, ...(client && { "x-forwarded-for": hop || ANY_CLIENT }) },
      attributes: {
        ...request.attributes,
        ...(tunnel && { [`filter_state.${WAYPOINT_PRINCIPAL}`]: tunnel }),
        ...(isUnverified && { "connection.peer_certificate_valid": false }),
      },
    };
  }
}
