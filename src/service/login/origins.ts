// Which of a login's origins a request is for.
import type { ProtectedOrigin } from "../../model/filters/oauth2-client.js";

export interface Site {
  /** The protected origin's position in the list. */
  readonly index: number;
  /** As the browser knows it, with the request's subdomain if it has one. */
  readonly origin: string;
  /** For cookies that subdomains share. */
  readonly domain?: string;
}

const DEFAULT_PORTS: Readonly<Record<string, string>> = { http: ":80", https: ":443" };
const SUBDOMAIN = /^([a-z\d_-]+\.)+$/;

function plain(scheme: string, authority: string): string {
  return authority.replace(/\.?(:\d+)?$/, (_, port = "") =>
    port === DEFAULT_PORTS[scheme] ? "" : port,
  );
}

/** Such as `www.`, or empty for the host itself. Undefined if the host is another. */
function subdomainOf(
  host: string,
  authority: string,
  includeSubdomains: boolean,
): string | undefined {
  if (authority === "*" || host === authority) return "";
  const prefix = host.endsWith(authority) ? host.slice(0, -authority.length) : "";
  return includeSubdomains && SUBDOMAIN.test(prefix) ? prefix : undefined;
}

function siteFor(
  { origin, includeSubdomains }: ProtectedOrigin,
  index: number,
  subdomain: string,
): Site {
  return {
    index,
    origin: origin.replace("://", `://${subdomain}`),
    domain: includeSubdomains ? new URL(origin).hostname : undefined,
  };
}

/**
 * The closest fit wins. A wrong scheme still fits, as behind a proxy that ends TLS: redirects and
 * cookies follow the origin's own scheme, never the request's.
 */
export function findSite(
  origins: readonly ProtectedOrigin[],
  scheme: string,
  host: string,
): Site | undefined {
  let best: { site: Site; distance: number } | undefined;
  origins.forEach((candidate, index) => {
    for (const spelling of [candidate.origin, ...candidate.internalOrigins]) {
      const [ownScheme = "", authority = ""] = spelling.split("://");
      const portScheme = ownScheme === "*" ? scheme : ownScheme;
      const subdomain = subdomainOf(
        plain(portScheme, host),
        plain(portScheme, authority),
        candidate.includeSubdomains,
      );
      if (subdomain === undefined) continue;
      const distance =
        2 * (authority === "*" ? host.length + 1 : subdomain.length) +
        Number(portScheme !== scheme);
      if (!best || distance < best.distance)
        best = { site: siteFor(candidate, index, subdomain), distance };
    }
  });
  return best?.site;
}

/** Whether an Origin header names a protected origin. It is the browser's own view, so it must fit exactly. */
export function isProtected(
  origins: readonly ProtectedOrigin[],
  header: string | undefined,
): header is string {
  const [scheme = "", host = ""] = header?.split("://") ?? [];
  const external = origins.map((one) => ({ ...one, internalOrigins: [] }));
  return header !== undefined && findSite(external, scheme, host)?.origin === header;
}
