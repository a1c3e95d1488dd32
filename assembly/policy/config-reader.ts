// The plugin configuration: JSON around a bundle, which is sections behind a checked header.
import { collectionOf } from "../cel/collection";
import { parseJson } from "../cel/json";
import { TRUE, Value } from "../cel/value";
import { DIGEST_DIGITS, FORMAT_VERSION, HEADER_BYTES, MAGIC, Section } from "../format/bundle";
import { Kind } from "../format/program";
import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { after, byteAt, EMPTY, literal, MISSING, peekAt, Slice, sizeOf } from "../memory/slice";
import { digitOf } from "../wire/ascii";
import { decodeBase64 } from "../wire/base64";
import { crc32 } from "../wire/crc32";
import { Reader } from "../wire/reader";
import { writeUnsigned } from "../wire/scanner";
import { digest, Hash } from "../wire/sha2";

const BUNDLE_KEY = literal("bundle");
const ACCESS_LOG_KEY = literal("accessLog");
const VERIFIED_PEERS_KEY = literal("verifiedPeers");
const CLUSTERS_KEY = literal("clusters");

@unmanaged
export class ConfigReader {
  /** Why the configuration is rejected; empty while it is not. */
  reason: Buffer;
  hasVerifiedPeers: bool;
  private body: Reader;
  private clusters: Value | null;
  private bundle: Slice;
  private logsAccess: bool;

  static open(configuration: Slice): ConfigReader {
    const config = create<ConfigReader>();
    config.reason = Buffer.create(256);
    config.body = Reader.over(0);
    const json = parseJson(configuration);
    if (sizeOf(configuration) === 0) config.reject("it is empty");
    else if (!json || json.kind !== Kind.Map) config.reject("it is not a JSON object");
    else {
      config.openBundle(collectionOf(json).field(BUNDLE_KEY));
      config.clusters = collectionOf(json).field(CLUSTERS_KEY);
      config.logsAccess = collectionOf(json).field(ACCESS_LOG_KEY) === TRUE;
      config.hasVerifiedPeers = collectionOf(json).field(VERIFIED_PEERS_KEY) === TRUE;
    }
    return config;
  }

  get rejected(): bool {
    return this.reason.size > 0;
  }

  /** Rejects the configuration. Only the first reason is kept. */
  reject(reason: string, subject: Slice = 0): void {
    if (!this.rejected) this.reason.text(reason).append(subject);
  }

  private openBundle(text: Value | null): void {
    if (!text || !text.isString) {
      this.reject('it has no "bundle"; use the output of `celgate compile`');
      return;
    }
    const bundle = decodeBase64(text.bytes);
    this.bundle = bundle;
    if (bundle === MISSING) this.reject("the bundle is not base64");
    else if (sizeOf(bundle) === 0) this.reject("the bundle is empty");
    else this.checkHeader(bundle);
  }

  private checkHeader(bundle: Slice): void {
    const reader = Reader.over(bundle);
    const magic = reader.fixed32();
    const version = reader.fixed32();
    const checksum = reader.fixed32();
    if (reader.failed || magic !== MAGIC || version === 0)
      this.reject("the bundle is not a celgate bundle");
    else if (version > u32(FORMAT_VERSION)) {
      writeUnsigned(this.reason.text("the bundle has format version "), version);
      writeUnsigned(this.reason.text(", and this module reads up to "), FORMAT_VERSION);
      this.reason.text("; upgrade the module");
    } else if (checksum !== crc32(after(bundle, HEADER_BYTES)))
      this.reject("the bundle is damaged: its checksum is wrong");
    else this.body = reader;
  }

  /** The host's name for one of the bundle's clusters. */
  clusterName(label: Slice): Slice {
    const clusters = this.clusters;
    const name =
      clusters && clusters.kind === Kind.Map ? collectionOf(clusters).field(label) : null;
    if (name && name.isString && name.byteCount > 0) return name.bytes;
    this.reject('the bundle calls a cluster that "clusters" does not name: ', label);
    return label;
  }

  /** The start of the bundle's SHA-256 in hex, if decisions are to go to the access log. */
  digestForLog(): Slice {
    if (!this.logsAccess) return EMPTY;
    const sum = digest(Hash.Sha256, this.bundle);
    const out = Buffer.create();
    for (let i = 0; i < DIGEST_DIGITS / 2; i++)
      out.byte(digitOf(byteAt(sum, i) >> 4)).byte(digitOf(byteAt(sum, i) & 15));
    return out.bytes;
  }

  nextIs(id: Section): bool {
    return peekAt(this.body.input, this.body.at) === id;
  }

  /** The next section, which must be this one. */
  section(id: Section): Reader {
    if (this.body.byte() !== id) this.body.fail();
    return Reader.over(this.body.bytes());
  }

  /** Ends a section. Returns whether it was read to its end without a fault. */
  close(section: Reader, name: string): bool {
    if (this.rejected) return false;
    if (section.done && !section.failed) return true;
    this.reason
      .text("the bundle's ")
      .text(name)
      .text(" section is invalid, or from a newer compiler");
    return false;
  }

  finish(): bool {
    if (!this.body.done)
      this.reject("the bundle has a section that this module does not know; upgrade the module");
    return !this.rejected;
  }
}
