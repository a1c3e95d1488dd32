// What the objects of one `render` share.
import { modulePath } from "../../cel/machine.js";
import { readBytes } from "../../source/files.js";
import { imageOf, sha256 } from "../image/image.js";
import { parseReference } from "../image/reference.js";

/** `kubectl apply` keeps a copy of an object in an annotation, and annotations hold 256 KiB. */
const ANNOTATION_BYTES = 256 << 10;
/** etcd's default limit on a request. */
const OBJECT_BYTES = 1536 << 10;
const NEARLY = 0.8;
const MAX_NAME_LENGTH = 63;
const SUFFIX_DIGITS = 8;

export type Labels = Readonly<Record<string, string>>;

export interface Target {
  readonly group: string;
  readonly kind: string;
  readonly name: string;
}

export interface ReleaseOptions {
  readonly name: string;
  readonly namespace: string;
  /** A URL. */
  readonly module: string;
  readonly sha256?: string;
  readonly pullSecret?: string;
  readonly accessLog?: boolean;
  readonly target: readonly Target[];
  readonly clusterDomain: string;
  readonly serviceImage?: string;
  readonly replicas: number;
}

export interface KubernetesObject {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: { readonly name: string; readonly namespace: string; readonly labels: Labels };
}

export class Release {
  readonly objects: KubernetesObject[] = [];
  /** What the operator must know or do. */
  readonly notes: string[] = [];

  constructor(readonly options: ReleaseOptions) {}

  get labels(): Labels {
    return { "app.kubernetes.io/name": "celgate", "app.kubernetes.io/instance": this.options.name };
  }

  /** The installed module's, or its image's, unless the options have another. Hosts check no file. */
  get digest(): string | undefined {
    const { module, sha256: given } = this.options;
    if (module.startsWith("file:")) return undefined;
    const bytes = readBytes(modulePath("celgate.wasm"));
    if (!module.startsWith("oci:")) return given ?? sha256(bytes);
    return given ?? parseReference(module)?.digest ?? sha256(imageOf(bytes).manifest.bytes);
  }

  /** A DNS label. Where `part` has to change, a digest keeps it apart from others. */
  nameOf(part: string): string {
    const name = `${this.options.name}-${part}`;
    if (/^[a-z\d-]*[a-z\d]$/.test(name) && name.length <= MAX_NAME_LENGTH) return name;
    const plain = name.toLowerCase().replace(/[^a-z\d]/g, "-");
    return `${plain.slice(0, MAX_NAME_LENGTH - SUFFIX_DIGITS - 1)}-${sha256(name).slice(0, SUFFIX_DIGITS)}`;
  }

  add(apiVersion: string, kind: string, name: string, content: object): void {
    const object = {
      apiVersion,
      kind,
      metadata: { name, namespace: this.options.namespace, labels: this.labels },
      ...content,
    };
    const bytes = Buffer.byteLength(JSON.stringify(object));
    const size = `the ${kind} ${name} takes ${bytes >> 10} KiB`;
    if (bytes > OBJECT_BYTES * NEARLY)
      this.notes.push(
        `${size}, and Kubernetes stores at most ${OBJECT_BYTES >> 10}; split the policy by workload`,
      );
    else if (bytes > ANNOTATION_BYTES * NEARLY)
      this.notes.push(
        `${size}, and a plain \`kubectl apply\` takes at most ${ANNOTATION_BYTES >> 10}; add --server-side`,
      );
    this.objects.push(object);
  }

  noteVariables(variables: readonly string[]): void {
    for (const name of variables)
      this.notes.push(`each proxy needs an HMAC key in its environment variable ${name}`);
  }
}
