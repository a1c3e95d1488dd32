// The module as an OCI image: `plugin.wasm` in one gzipped layer, which Istio and Envoy Gateway take.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { causeOf, writeAtomically } from "../node/files.js";
import { UserError } from "../source/diagnostic.js";
import { gzipOf, tarOf } from "./archive.js";

const TITLE = "org.opencontainers.image.title";

export interface Blob {
  readonly mediaType: string;
  readonly digest: string;
  readonly bytes: Buffer;
}

export interface Image {
  readonly manifest: Blob;
  readonly blobs: readonly Blob[];
}

export function sha256(bytes: string | Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

function blobOf(kind: string, content: Buffer | object): Blob {
  const bytes = Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify(content));
  return {
    mediaType: `application/vnd.oci.image.${kind}`,
    digest: `sha256:${sha256(bytes)}`,
    bytes,
  };
}

function descriptorOf({ mediaType, digest, bytes }: Blob): object {
  return { mediaType, digest, size: bytes.length };
}

export function imageOf(module: Uint8Array): Image {
  const tar = tarOf("plugin.wasm", module);
  const layer = blobOf("layer.v1.tar+gzip", gzipOf(tar));
  const rootfs = { type: "layers", diff_ids: [`sha256:${sha256(tar)}`] };
  const config = blobOf("config.v1+json", {
    architecture: "wasm",
    os: "wasip1",
    config: {},
    rootfs,
  });
  const manifest = blobOf("manifest.v1+json", {
    schemaVersion: 2,
    mediaType: "application/vnd.oci.image.manifest.v1+json",
    config: descriptorOf(config),
    layers: [descriptorOf(layer)],
  });
  return { manifest, blobs: [config, layer] };
}

/** Whether writing a layout there loses nothing but an earlier one of ours. */
function isFree(folder: string): boolean {
  try {
    if (!existsSync(folder) || readdirSync(folder).length === 0) return true;
    const { manifests } = JSON.parse(readFileSync(join(folder, "index.json"), "utf8"));
    return manifests.length === 1 && manifests[0].annotations[TITLE] === "celgate";
  } catch {
    return false;
  }
}

/** The index comes last, so that a reader never finds half an image. */
export function writeLayout({ manifest, blobs }: Image, folder: string, tag: string): void {
  if (!isFree(folder))
    throw new UserError(`${folder} holds something else; choose another folder with --output`);
  try {
    mkdirSync(join(folder, "blobs", "sha256"), { recursive: true });
  } catch (error) {
    throw new UserError(`cannot write ${folder}: ${causeOf(error)}`);
  }
  for (const { digest, bytes } of [...blobs, manifest])
    writeAtomically(join(folder, "blobs", ...digest.split(":")), bytes);
  writeAtomically(join(folder, "oci-layout"), JSON.stringify({ imageLayoutVersion: "1.0.0" }));
  const annotations = { [TITLE]: "celgate", "org.opencontainers.image.ref.name": tag };
  writeAtomically(
    join(folder, "index.json"),
    JSON.stringify({ schemaVersion: 2, manifests: [{ ...descriptorOf(manifest), annotations }] }),
  );
}
