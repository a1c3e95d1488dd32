import isDeepEqual from "fast-deep-equal/es6/index.js";
import { describePlace } from "../../source/render.js";
import { reject } from "./fields.js";
import { byNamespaceAndName, type Resource, type ResourceKind, titleOf } from "./resource.js";

const EXPORT_PREFIX = "--apiVersion-v3alpha1-only--";

function idsOf({ spec }: Resource): string[] {
  const given = spec.get("ambassador_id") ?? spec.get("ambassadorSelector")?.get("ambassadorIds");
  const ids = (Array.isArray(given?.value) ? given.elements() : [given]).flatMap(
    (item) => item?.text || [],
  );
  return ids.length ? ids.map((id) => id.replace(EXPORT_PREFIX, "")) : ["default"];
}

/** A selector that we could not read might hide a policy that was meant for us. */
function checkSelector(resource: Resource): void {
  const id = resource.spec.get("ambassador_id");
  const selector = resource.spec.get("ambassadorSelector");
  for (const ids of [id, selector?.get("ambassadorIds")]) {
    const parts = Array.isArray(ids?.value) ? ids.elements() : [ids];
    if (ids && parts.some((part) => part?.value !== null && part?.text === undefined))
      reject(resource, ids, "Ambassador ids must be text, or a list of it");
  }
  if (
    selector &&
    selector.value !== null &&
    (selector.text !== undefined || selector.entries().some(([key]) => key !== "ambassadorIds"))
  ) {
    reject(resource, selector, "`ambassadorSelector` takes only `ambassadorIds`");
  }
}

function keyOf(kind: ResourceKind, name: string, namespace: string, isGateway: boolean): string {
  return JSON.stringify([kind, name, namespace, isGateway]);
}

/** The resources that belong to one Ambassador, in an order that no file's name or place affects. */
export class Inventory {
  readonly selected: readonly Resource[];
  /** Those that are for other Ambassadors. */
  readonly others: readonly Resource[];
  private readonly byName = new Map<string, Resource>();

  constructor(
    resources: readonly Resource[],
    readonly ambassadorId: string,
  ) {
    for (const resource of resources) checkSelector(resource);
    const belongs = (resource: Resource): boolean =>
      resource.kind === "Secret" ||
      resource.diagnostics.length > 0 ||
      idsOf(resource).includes(ambassadorId);
    this.others = resources.filter((resource) => !belongs(resource));
    this.selected = resources
      .filter(belongs)
      .sort((a, b) => byNamespaceAndName(a, b) || Number(a.isGateway) - Number(b.isGateway))
      .filter((resource) => resource.kind === "Mapping" || this.register(resource));
  }

  /** Adds a resource. Returns false for an exact repeat. */
  private register(resource: Resource): boolean {
    const key = keyOf(resource.kind, resource.name, resource.namespace, resource.isGateway);
    const earlier = this.byName.get(key);
    if (!earlier) this.byName.set(key, resource);
    else if (isDeepEqual(earlier.spec.value, resource.spec.value)) return false;
    else
      reject(
        resource,
        resource.document,
        `${titleOf(resource)} is also defined, differently, at ${describePlace(earlier.document.place)}`,
      );
    return true;
  }

  all(kind: ResourceKind): Resource[] {
    return this.selected.filter((resource) => resource.kind === kind);
  }

  find(
    kind: ResourceKind,
    name: string,
    namespace: string,
    isGateway = false,
  ): Resource | undefined {
    return this.byName.get(keyOf(kind, name, namespace, isGateway));
  }

  /** Why a reference may have found nothing. */
  adviceFor(kind: ResourceKind, name: string, namespace: string): string {
    const named = (resource: Resource): boolean => resource.kind === kind && resource.name === name;
    if (this.others.some((other) => named(other) && other.namespace === namespace))
      return "it is there, but for another `ambassador_id`";
    const near = this.selected.filter(named);
    if (near.some((other) => other.namespace === namespace))
      return "it is there, but in the other API group; a resource refers only to its own";
    return near[0]
      ? `there is one in the namespace \`${near[0].namespace}\``
      : "add its manifest to the inputs";
  }
}
