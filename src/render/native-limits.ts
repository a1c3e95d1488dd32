// What a policy cannot have in the native host.
import { Source } from "../../assembly/format/attributes.js";
import { KeyOrigin } from "../../assembly/format/filters.js";
import { Kind, Op } from "../../assembly/format/program.js";
import type { Node } from "../cel/node.js";
import { unaliased, walk } from "../cel/node.js";
import { DYN, mayBe } from "../cel/types.js";
import { principalPartOf, propertyOf, sourceOf } from "../model/attributes.js";
import type { Filter } from "../model/filters/filter.js";
import type { Policy } from "../model/policy.js";
import { defaultRule, expressionsOf, filtersOf } from "../model/policy.js";
import { UserError } from "../source/diagnostic.js";
import { describePlace } from "../source/render.js";

/** Those that Envoy shows to no dynamic module. native/properties.c has all the others. */
const HIDDEN =
  /^(plugin_|xds\.(node|listener_metadata|virtual_host_metadata)|connection\.peer_certificate)/;
const LOOKUPS: readonly (Op | undefined)[] = [Op.Index, Op.OptionalIndex, Op.HasField];
/** A namespace, and a key in it. */
const METADATA_LEVELS = 2;

/** Their value is that of one of their operands. */
const CHOICES: readonly (Op | undefined)[] = [
  Op.OptionalOr,
  Op.OptionalOrValue,
  Op.Conditional,
  Op.IfPresent,
  Op.Bind,
  Op.Memo,
];

const levels = new WeakMap<Node, number | undefined>();

/** How many keys may lead from some metadata to this node. Undefined if it is no part of any. */
function levelOf(written: Node | undefined): number | undefined {
  const node = written && unaliased(written);
  if (node && !levels.has(node)) levels.set(node, findLevel(node));
  return node && levels.get(node);
}

function findLevel(node: Node): number | undefined {
  const source = sourceOf(node);
  if (source === Source.FilterMetadata || source === Source.ShortMetadata) return 0;
  if (CHOICES.includes(node.op)) {
    const found = node.args.flatMap((operand) => levelOf(operand) ?? []);
    return found.length ? Math.max(...found) : undefined;
  }
  const isByName = LOOKUPS.includes(node.op) && mayBe(node.args[1]?.type ?? DYN, Kind.String);
  const above = isByName ? levelOf(node.args[0]) : undefined;
  return above === undefined ? undefined : above + 1;
}

function obstacleIn(node: Node, { hasVerifiedPeers }: Policy): string | undefined {
  if (HIDDEN.test(propertyOf(node) ?? ""))
    return `\`${node.name}\`, which Envoy does not show to a dynamic module`;
  if (principalPartOf(node) !== undefined && !hasVerifiedPeers)
    return `\`${node.name}\` without \`verifiedPeers: true\`, since Envoy does not tell a dynamic module whether it has verified a certificate`;
  const comparesMaps =
    (node.op === Op.Equals || node.op === Op.NotEquals) &&
    node.args.some((side) => levelOf(side) !== undefined) &&
    node.args.every(({ type }) => mayBe(type ?? DYN, Kind.Map));
  if (comparesMaps)
    return "metadata that it compares as a whole, whose nested values Envoy does not show to a dynamic module; `string(…)` around one side says that there are none";
  const isNested = (levelOf(node) ?? 0) > METADATA_LEVELS;
  return isNested
    ? "a nested value of metadata, which Envoy does not show to a dynamic module"
    : undefined;
}

function obstacleOf(filter: Filter): string | undefined {
  if (filter.type === "jwt" && filter.keys.origin === KeyOrigin.Envoy)
    return "`verifiedBy: envoy`, since Envoy shows a dynamic module no nested metadata";
  const protocol =
    filter.type === "external" && filter.protocol.name === "grpc" ? filter.protocol : undefined;
  if (protocol?.includePeerCertificate)
    return "`includePeerCertificate`, since Envoy shows a dynamic module no certificate";
  const sendsMetadata =
    protocol && protocol.metadataNamespaces.length + protocol.routeMetadataNamespaces.length > 0;
  if (sendsMetadata)
    return "namespaces of metadata for its service, since Envoy shows a dynamic module no nested metadata";
  return filter.type === "external" && filter.failureModeAllow
    ? "`failureModeAllow`, since Envoy does not tell a dynamic module whether a check was not sent for an outage or for a flood"
    : undefined;
}

/** Why the policy cannot run in the native host. Empty if it can. */
export function nativeObstacles(policy: Policy): string[] {
  const found = filtersOf(policy.rules).flatMap((filter) => {
    const obstacle = obstacleOf(filter);
    return obstacle ? `the filter \`${filter.name}\` has ${obstacle}` : [];
  });
  const seen = new Set<Node>();
  const rules = [
    ...policy.rules,
    ...policy.shadows,
    defaultRule(policy.defaultAction, policy.defaultResponse),
  ];
  for (const rule of rules) {
    const place = rule.item ? `the rule at ${describePlace(rule.item.place)}` : "the policy";
    const note = (node: Node): void => {
      const obstacle = obstacleIn(node, policy);
      if (obstacle) found.push(`${place} reads ${obstacle}`);
    };
    for (const root of expressionsOf(rule)) walk(root, note, seen);
  }
  return found;
}

export function checkRunsNatively(policy: Policy): void {
  const [obstacle] = nativeObstacles(policy);
  if (obstacle)
    throw new UserError(`the native host cannot run this policy: ${obstacle}; use --host wasm`);
}
