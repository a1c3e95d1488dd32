// What the objects of one `render` share.

import { imageOf, sha256 } from "../../image/image.js";
import { parseReference } from "../../image/reference.js";
import type { Cluster, DataSource } from "../../model/cluster.js";
import { readBytes } from "../../node/files.js";
import { modulePath } from "../../node/platform.js";
import type { Build } from "../../source/platform.js";

/** `kubectl apply` keeps a copy of an object in an annotation, and annotations hold 256 KiB. */
const ANNOTATION_BYTES = 256 << 10;
/** etcd's default limit on a request. */
const OBJECT_BYTES = 1536 << 10;
const NEARLY = 0.8;
const MAX_NAME_LENGTH = 63;
const SUFFIX_DIGITS = 8;
const DEFAULT_NAME = "celgate";
/** The longest derived name, which leaves room for what each object adds. */
const MAX_DERIVED_LENGTH = 44;

export const GATEWAY_API = "gateway.networking.k8s.io";

export type Labels = Readonly<Record<string, string>>;

export interface Target {
  readonly group: string;
  readonly kind: string;
  readonly name: string;
}

export interface ReleaseOptions {
  /** If left out, it follows from what is guarded. */
  readonly name?: string;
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
  /** The resource that the objects are made from. Their names then follow from it too. */
  readonly source?: string;
  /** Reads a file that the policy names. It reads the disk, if this is left out. */
  readonly readFile?: (path: string) => string;
}

export interface KubernetesObject {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: {
    readonly name: string;
    readonly namespace: string;
    readonly labels: Labels;
    readonly annotations?: Labels;
  };
}

function withDigest(name: string, identity: string, maxLength: number): string {
  const plain = name.toLowerCase().replace(/[^a-z\d]/g, "-");
  return `${plain.slice(0, maxLength - SUFFIX_DIGITS - 1)}-${sha256(identity).slice(0, SUFFIX_DIGITS)}`;
}

/** A DNS label. Where the name has to change, a digest keeps it apart from others. */
function labelOf(name: string): string {
  const fits = /^[a-z\d-]*[a-z\d]$/.test(name) && name.length <= MAX_NAME_LENGTH;
  return fits ? name : withDigest(name, name, MAX_NAME_LENGTH);
}

export class Release {
  readonly name: string;
  readonly objects: KubernetesObject[] = [];
  /** What the operator must know or do. */
  readonly notes: string[] = [];

  /** `scope` says which proxies it guards, beside its targets. Policies for others must not replace it. */
  constructor(
    readonly options: ReleaseOptions,
    private readonly build: Build,
    scope: readonly string[] = [],
  ) {
    const targets = options.target.map(({ kind, name }) => `${kind}/${name}`);
    const guarded = [...(options.source ? [options.source] : []), ...[...scope, ...targets].sort()];
    const derived = guarded.length
      ? withDigest([DEFAULT_NAME, ...guarded].join("-"), String(guarded), MAX_DERIVED_LENGTH)
      : DEFAULT_NAME;
    this.name = options.name ?? derived;
    if (build === "celgate-mcp.wasm" && !options.source)
      this.notes.push(
        `this policy has \`mcp\`, so ${options.module} must hold ${build}, which \`celgate image POLICY\` packs`,
      );
    if (!options.name && !options.source && guarded.length)
      this.notes.push(
        `the objects are named ${derived}, after what they guard; to replace ones that are named ${DEFAULT_NAME}, add --name ${DEFAULT_NAME}`,
      );
  }

  get labels(): Labels {
    return { "app.kubernetes.io/name": "celgate", "app.kubernetes.io/instance": this.name };
  }

  /** The installed module's, or its image's, unless the options have another. Hosts check no file. */
  get digest(): string | undefined {
    const { module, sha256: given } = this.options;
    if (module.startsWith("file:")) return undefined;
    const bytes = readBytes(modulePath(this.build));
    if (!module.startsWith("oci:")) return given ?? sha256(bytes);
    return given ?? parseReference(module)?.digest ?? sha256(imageOf(bytes).manifest.bytes);
  }

  nameOf(part: string): string {
    return labelOf(`${this.name}-${part}`);
  }

  /** The operator creates Secrets, so their names do not follow from what is guarded. */
  secretNameOf(part: string): string {
    return labelOf(`${this.options.name ?? DEFAULT_NAME}-${part}`);
  }

  /** Roots are public, so they can travel with the settings. */
  inlined(source: DataSource | undefined): DataSource | undefined {
    const { readFile = (path) => readBytes(path).toString() } = this.options;
    return source && "filename" in source ? { inline_string: readFile(source.filename) } : source;
  }

  add(apiVersion: string, kind: string, name: string, content: object, annotations?: Labels): void {
    const object = {
      apiVersion,
      kind,
      metadata: { name, namespace: this.options.namespace, labels: this.labels, annotations },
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

  /** For a cluster that the host can point at one server only, though discovery may lead to another. */
  noteFixedHost({ name, urls, anyHost }: Cluster): void {
    if (anyHost)
      this.notes.push(
        `the filter \`${name}\` can reach only ${urls[0]?.host}; if its keys lie on another host, give \`jwksURI\``,
      );
  }

  noteVariables(variables: readonly string[]): void {
    for (const name of variables)
      this.notes.push(`each proxy needs an HMAC key in its environment variable ${name}`);
  }
}
