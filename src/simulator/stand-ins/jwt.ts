import type { JwtFilter } from "../../model/filters/jwt.js";
import type { StandInKind } from "./stand-in.js";
import { carrying } from "./stand-in.js";
import { claimsFor, tokenFor, withSimulatorKey } from "./tokens.js";

const JWT_AUTHN = "envoy.filters.http.jwt_authn";

export const JWT_STAND_IN: StandInKind<JwtFilter> = {
  keys: () => ["claims"],
  rekey: (filter, { claims }) => (claims && filter.credential ? [withSimulatorKey(filter)] : []),
  present(filter, { claims }, request, time) {
    if (!claims) return request;
    if (filter.credential)
      return carrying(request, filter.credential, tokenFor(filter, claims, time));
    const verified = {
      ...request.metadata?.[JWT_AUTHN],
      [filter.keys.text]: claimsFor(filter, claims, time),
    };
    return { ...request, metadata: { ...request.metadata, [JWT_AUTHN]: verified } };
  },
};
