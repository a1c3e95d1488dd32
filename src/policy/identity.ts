// Which of the headers that a policy sets a client must not be able to send.
import { FIRST_PROPERTY } from "../../assembly/format/attributes.js";
import { walk } from "../cel/node.js";
import { headerOf, sourceOf } from "./attributes.js";
import type { HeaderSetting } from "./model.js";

/** They carry the client's own credentials, which filters must see. */
export const NEVER_REMOVED: ReadonlySet<string> = new Set(["authorization", "cookie"]);

/** Setting one of these on one route is no reason to take it from every other. */
const ORDINARY =
  /^(accept(-.+)?|cache-control|content-(type|encoding|language)|if-.+|origin|pragma|range|referer|user-agent|via|forwarded|x-forwarded-(for|host|port|proto)|x-request-id)$/;

/**
 * An upstream trusts what the policy sets, a constant included: the rule that set it vouches for
 * the client. So only a header that is plainly the client's own business is left alone.
 */
export function carriesIdentity({ name, value }: HeaderSetting): boolean {
  let fromOutsideTheRequest = false;
  let rewritesItself = false;
  walk(
    value,
    (node) => {
      fromOutsideTheRequest ||= (sourceOf(node) ?? -1) >= FIRST_PROPERTY;
      rewritesItself ||= headerOf(node) === name;
    },
    new Set(),
  );
  return fromOutsideTheRequest || !(rewritesItself || ORDINARY.test(name));
}
