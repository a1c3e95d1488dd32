// The sections for filters and chains.
import type { View } from "../../assembly/format/attributes.js";
import { FilterType, ServiceFlag, StepFlag } from "../../assembly/format/filters.js";
import type { Node } from "../cel/node.js";
import { FRAMING_HEADERS } from "../policy/fields.js";
import type { Cluster, ExternalFilter, Filter } from "../policy/filters/model.js";
import type { Chain, Rule } from "../policy/model.js";
import { writeApiKey, writeJwt } from "./credential-filters.js";
import { flagsOf, type SectionWriter } from "./section-writer.js";

/** On a check over HTTP these would steer the call itself, and let a client make it fail. */
const STEERING_HEADERS = [
  ...FRAMING_HEADERS,
  "host",
  "keep-alive",
  "expect",
  "grpc-timeout",
  ...[
    "upstream-*",
    "retry*",
    "retriable-*",
    "max-retries",
    "hedge-*",
    "expected-*",
    "original-*",
  ].map((rest) => `x-envoy-${rest}`),
];

function writeExternal(out: SectionWriter, filter: ExternalFilter, label: string): void {
  const { protocol, body, cluster } = filter;
  const isHttp = protocol.name === "http";
  out
    .varint(isHttp ? FilterType.HttpService : FilterType.GrpcService)
    .text(filter.name)
    .text(label);
  out.varint(
    flagsOf([
      [ServiceFlag.FailureModeAllow, filter.failureModeAllow],
      [ServiceFlag.MarkFailure, filter.marksFailure],
      [ServiceFlag.PartialBody, body?.allowPartial],
      [ServiceFlag.RawBody, body?.asBytes],
      [ServiceFlag.PeerCertificate, !isHttp && protocol.includePeerCertificate],
      [ServiceFlag.OverridePath, isHttp && protocol.pathOverride !== undefined],
    ]),
  );
  out
    .varint(filter.timeoutMilliseconds)
    .varint(filter.statusOnError)
    .varint(body?.maxBytes ?? 0);
  out
    .globs(filter.requestHeaders)
    .optionalGlobs([...filter.withheldHeaders, ...(isHttp ? STEERING_HEADERS : [])]);
  out.optionalGlobs(filter.clientCopies).headers(filter.addedHeaders);
  if (isHttp) {
    out.text(protocol.pathOverride ?? protocol.pathPrefix ?? "");
    for (const globs of [
      protocol.upstreamHeaders,
      protocol.appendedHeaders,
      protocol.responseHeaders,
      protocol.metadataHeaders,
    ])
      out.optionalGlobs(globs);
    out.globs(protocol.denialHeaders);
  } else
    out
      .text(cluster.urls[0]?.host ?? "")
      .texts(protocol.metadataNamespaces)
      .texts(protocol.routeMetadataNamespaces);
}

export function writeFilters(
  out: SectionWriter,
  filters: readonly Filter[],
  labels: ReadonlyMap<Cluster, string>,
): void {
  out.each(filters, (filter) => {
    const label = (filter.cluster && labels.get(filter.cluster)) ?? "";
    if (filter.type === "external") writeExternal(out, filter, label);
    else if (filter.type === "jwt") writeJwt(out, filter, label);
    else writeApiKey(out, filter);
  });
}

function writeChain(
  out: SectionWriter,
  chain: Chain,
  view: View,
  numbers: ReadonlyMap<Filter, number>,
): void {
  const condition = (node: Node | undefined): SectionWriter =>
    out.optional(node, (given) => out.expression(given, view));
  out.flag(chain.anonymous);
  condition(chain.requirement).each(chain.steps, ({ when, onAllow, onDeny, branches }) => {
    condition(when).varint(
      flagsOf([
        [StepFlag.BreakOnAllow, onAllow === "break"],
        [StepFlag.ContinueOnDeny, onDeny === "continue"],
      ]),
    );
    out.each(branches, (use) => {
      out.varint(numbers.get(use.filter) as number);
      condition(use.when).texts(use.scopes).headers(use.contextExtensions);
    });
  });
}

export function writeChains(
  out: SectionWriter,
  rules: readonly Rule[],
  filters: readonly Filter[],
): void {
  const numbers = new Map(filters.map((filter, i) => [filter, i]));
  for (const { chain, view } of rules) if (chain) writeChain(out, chain, view, numbers);
}
