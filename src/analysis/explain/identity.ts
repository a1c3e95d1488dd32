// Who the caller was, from what the filter has traced.

import { AuthField } from "../../../assembly/format/attributes.js";
import { Kind } from "../../../assembly/format/program.js";
import { toJson } from "../../cel/json.js";
import { constantNode, type Node, rewrite } from "../../cel/node.js";
import { authFieldOf } from "../../model/attributes.js";
import type { Trace } from "../../simulator/trace.js";

export interface Identity {
  /** Left out for a caller with no credential, as is all the rest. */
  readonly filter?: string;
  readonly subject?: string;
  readonly scopes?: readonly string[];
  readonly claims?: Readonly<Record<string, unknown>>;
}

/** Undefined if nothing has asked who the caller is, or if the credential was refused. */
export function identityIn({ auth, needing, isUndecided }: Trace): Identity | undefined {
  const read = <T>(field: AuthField): T | undefined => {
    const value = auth.get(field);
    return value && value.kind !== Kind.Error ? JSON.parse(toJson(value)) : undefined;
  };
  const filter = read<string>(AuthField.Filter);
  if (filter === undefined) return needing.length > 0 && !isUndecided ? {} : undefined;
  return {
    filter,
    subject: read(AuthField.Subject),
    scopes: read(AuthField.Scopes),
    claims: read(AuthField.Claims),
  };
}

/** The expression with what the filters found in the place of `auth`. */
export function withAuth(root: Node, auth: Trace["auth"]): Node {
  return rewrite(root, (node) => {
    const field = authFieldOf(node);
    const value = field === undefined ? undefined : auth.get(field);
    // An absent field must stay an attribute, or `has` could not test it.
    return value && value.kind !== Kind.Error ? constantNode(value, node.span) : undefined;
  });
}
