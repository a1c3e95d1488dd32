// What a sidecar or a waypoint needs beside the plugin, so that a client cannot get round the policy.

import { Source } from "../../../assembly/format/attributes.js";
import { searchFor } from "../../cel/node.js";
import { headerOf, propertyOf, sourceOf } from "../../model/attributes.js";
import type { FilterTraits } from "../../model/filters/traits.js";
import { matchesGlob } from "../../model/globs.js";
import { expressionsOf, type Policy, traitsIn } from "../../model/policy.js";
import { UserError } from "../../source/diagnostic.js";
import { addEnvoyFilter, managerPatch } from "./envoy-filters.js";
import type { IstioOptions } from "./istio-options.js";
import type { Release } from "./release.js";

const FORWARDED_FOR = "x-forwarded-for";
/** Without `use_remote_address`, Envoy takes the client's word for these. */
const VOUCHED_FOR = [
  ":scheme",
  FORWARDED_FOR,
  "x-forwarded-proto",
  "x-envoy-external-address",
  "x-envoy-internal",
];

const readsSource = searchFor(
  (node) => sourceOf(node) === Source.ClientIp || propertyOf(node)?.startsWith("source.") === true,
);

function usesHeader({ rules }: Policy, name: string): boolean {
  const sends = ({ showsSource, headersShown }: FilterTraits): boolean =>
    showsSource || headersShown.some((glob) => matchesGlob(glob, name));
  const reads = searchFor((node) => headerOf(node) === name);
  return traitsIn(rules).some(sends) || rules.flatMap(expressionsOf).some(reads);
}

function addRemoteAddress(release: Release, policy: Policy, options: IstioOptions): void {
  const isNeeded =
    policy.rules.flatMap(expressionsOf).some(readsSource) ||
    VOUCHED_FOR.some((name) => usesHeader(policy, name));
  if (!isNeeded) return;
  if (options.remoteAddress === false) {
    release.notes.push(
      `with --no-remote-address, whoever reaches these proxies chooses its own address and scheme, by ${FORWARDED_FOR} and x-forwarded-proto`,
    );
    return;
  }
  if (!options.waypoint && options.target.some(({ kind }) => kind === "Service"))
    throw new UserError(
      `this policy depends on the client's address or scheme, which a waypoint takes from the client's headers; name the Service's waypoint with --waypoint, so that an EnvoyFilter can stop that, or add --no-remote-address`,
    );
  const name = release.nameOf("remote-address");
  const appends = usesHeader(policy, FORWARDED_FOR) || policy.trustedProxies !== undefined;
  // A waypoint's listeners count as a sidecar's inbound ones. An ingress gateway's do not.
  addEnvoyFilter(release, options, name, [
    managerPatch("SIDECAR_INBOUND", {
      use_remote_address: true,
      skip_xff_append: appends ? undefined : true,
      preserve_external_request_id: true,
    }),
  ]);
  release.notes.push(
    `the EnvoyFilter ${name} sets use_remote_address, so that a client cannot choose source.ip by ${FORWARDED_FOR}. Behind a gateway, source.ip is then the gateway's own. For all requests, the proxy overwrites x-forwarded-proto${appends ? `, adds the peer to ${FORWARDED_FOR}` : ""} and drops x-envoy-* headers. --no-remote-address leaves it out`,
  );
}

function addTcpDenial(
  release: Release,
  { selector, target, denyTcp, tcpPort = [] }: IstioOptions,
): void {
  if (denyTcp === false) {
    release.notes.push(
      "with --no-deny-tcp, what Istio does not take for HTTP passes unchecked; on a port whose protocol is not declared, that includes HTTP/1.0",
    );
    return;
  }
  const name = release.nameOf("http-only");
  // Every HTTP request has a method. For other traffic, Istio drops that field from a DENY rule.
  const operation = {
    notMethods: ["*"],
    notPorts: tcpPort.length ? tcpPort.map(String) : undefined,
  };
  release.add("security.istio.io/v1", "AuthorizationPolicy", name, {
    spec: {
      selector: selector && { matchLabels: selector },
      targetRefs: target.length ? target : undefined,
      action: "DENY",
      rules: [{ to: [{ operation }] }],
    },
  });
  release.notes.push(
    `the AuthorizationPolicy ${name} denies all traffic to these workloads that Istio does not take for HTTP, as that skips the filter: HTTP/1.0 on an undeclared port, but also a database's protocol. --tcp-port N spares a port, and --no-deny-tcp leaves it out`,
  );
}

export function addCompanions(release: Release, policy: Policy, options: IstioOptions): void {
  // An ingress gateway has `use_remote_address`, and never guesses a port's protocol.
  if (options.proxy === "gateway") {
    release.notes.push(
      "this guards a gateway's HTTP and HTTPS servers, and not its TCP or TLS ones",
    );
    return;
  }
  addRemoteAddress(release, policy, options);
  addTcpDenial(release, options);
}
