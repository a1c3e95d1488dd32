import { stringify } from "yaml";

export const LEGACY = "getambassador.io/v3alpha1";
export const GATEWAY = "gateway.getambassador.io/v1alpha1";

/** `name` may be `name.namespace`. */
export function resource(kind, name, spec, apiVersion = LEGACY) {
  const [short, namespace] = name.split(".");
  return { apiVersion, kind, metadata: { name: short, namespace }, spec };
}

export function secret(name, values) {
  const data = Object.fromEntries(
    Object.entries(values).map(([key, value]) => [key, Buffer.from(value).toString("base64")]),
  );
  return { ...resource("Secret", name, undefined, "v1"), data };
}

export const documents = (...list) =>
  list.map((one) => stringify(one, { aliasDuplicateObjects: false })).join("---\n");
