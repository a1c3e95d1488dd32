import { CredentialPlace } from "../../../assembly/format/filters.js";

/** Where a request carries a token or a key. */
export interface Credential {
  readonly place: CredentialPlace;
  readonly name: string;
  readonly prefix: string;
}

export const BEARER: Credential = {
  place: CredentialPlace.Header,
  name: "authorization",
  prefix: "Bearer ",
};

/** The header that holds it, if a header of its own does. */
export function headerNamesOf(credential: Credential | undefined): string[] {
  return credential?.place === CredentialPlace.Header ? [credential.name] : [];
}
