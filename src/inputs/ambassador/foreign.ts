// Other tools' resources. celgate enforces none of them, so it names each that could restrict access.
import type { SourceValue } from "../../source/value.js";

/** By their names, these kinds decide who gets in. */
const RESTRICTING_KIND =
  /auth|jwt|oidc|securitypolicy|networkpolicy|accesspolicy|accesscontrol|trafficp(olicy|ermission)|traffictarget|intentions|(allow|white|deny|black|block)list|waf|firewall|ratelimit|filter|plugin|middleware|extension|patchpolicy|^(policy|server|servicerole(binding)?|backendconfig|(virtualhost|route)option)$/i;
/** Kinds of these groups concern the cluster's own API or its pods, whatever their names suggest. */
const CLUSTER_API =
  /^(policy\/|[\w.]*(audit|authentication|authorization|apiextensions)\.k8s\.io\/)/;

/** These kinds route, and restrict only by certain settings. */
const ROUTING_KIND =
  /(route|ingress|gateway|proxy|^host|^virtual(service|server)|^service|^sidecar)$/i;
const RESTRICTING_SETTING =
  /auth(?!ority|or$)|jwt|oidc|(allow|white|deny|black|block)-?list|ip_?(allow|deny)|source-?ranges|inbound-cidrs|waf|firewall|modsecurity|rate-?limit|limit-rp|middleware|plugins|snippet|^policies$|extensionref|directresponse|cert_required|clientvalidation|frontendvalidation/i;
const RESTRICTING_VALUES: Readonly<Record<string, string>> = { mode: "MUTUAL", action: "Reject" };
/** Their keys are the user's own, or name no setting of a request. */
const PASSED_OVER = ["labels", "selector", "headers", "managedFields", "status", "acmeProvider"];

function settingIn(item: SourceValue): string | undefined {
  for (const [key, part] of item.entries()) {
    if (PASSED_OVER.includes(key) || !part.value) continue;
    if (RESTRICTING_SETTING.test(key)) return key;
    if (part.text !== undefined && part.text === RESTRICTING_VALUES[key])
      return `${key}: ${part.text}`;
    const inner = settingIn(part);
    if (inner) return inner;
  }
  return undefined;
}

function holdsPolicy(configMap: SourceValue): boolean {
  return (configMap.get("data")?.entries() ?? []).some(
    ([, { text = "" }]) => /\bexpr"?:/.test(text) && /\b(action|filters)"?:/.test(text),
  );
}

/** What about this document could restrict access, as the subject of a sentence. */
export function restrictionIn(document: SourceValue, title: string): string | undefined {
  const kind = document.get("kind")?.text ?? "";
  if (CLUSTER_API.test(document.get("apiVersion")?.text ?? "")) return undefined;
  if (RESTRICTING_KIND.test(kind)) return `the ${title}`;
  if (kind === "ConfigMap" && holdsPolicy(document)) return `the policy inside the ${title}`;
  const setting = ROUTING_KIND.test(kind) ? settingIn(document) : undefined;
  return setting && `\`${setting}\` in the ${title}`;
}
