// A .tar.gz of one file. Libraries let the platform and zlib's version show in their output, and
// this must have the same digest wherever it is made.
import { crc32 } from "node:zlib";

const BLOCK = 512;
const MAX_STORED = 0xffff;
const GZIP_HEADER = Buffer.from("1f8b08000000000000ff", "hex");

function octal(value: number, width: number): string {
  return `${value.toString(8).padStart(width - 1, "0")}\0`;
}

function ustarHeader(name: string, size: number): Buffer {
  const withChecksum = (checksum: string): Buffer => {
    const [mode, uid, gid, mtime] = [octal(0o644, 8), octal(0, 8), octal(0, 8), octal(0, 12)];
    const [type, link, magic] = ["0", "".padEnd(100, "\0"), "ustar\x0000"];
    const fields = [
      name.padEnd(100, "\0"),
      mode,
      uid,
      gid,
      octal(size, 12),
      mtime,
      checksum,
      type,
      link,
      magic,
    ];
    return Buffer.from(fields.join("").padEnd(BLOCK, "\0"), "latin1");
  };
  return withChecksum(
    octal(
      withChecksum(" ".repeat(8)).reduce((sum, byte) => sum + byte),
      8,
    ),
  );
}

export function tarOf(name: string, content: Uint8Array): Buffer {
  const padding = (BLOCK - (content.length % BLOCK)) % BLOCK;
  return Buffer.concat([
    ustarHeader(name, content.length),
    content,
    Buffer.alloc(padding + 2 * BLOCK),
  ]);
}

/** Writes gzip with deflate's stored blocks. */
export function gzipOf(content: Buffer): Buffer {
  const parts: Uint8Array[] = [GZIP_HEADER];
  for (let at = 0; at < content.length; at += MAX_STORED) {
    const block = content.subarray(at, at + MAX_STORED);
    const isLast = at + MAX_STORED >= content.length;
    parts.push(
      Uint8Array.of(Number(isLast)),
      new Uint8Array(Uint16Array.of(block.length, ~block.length).buffer),
      block,
    );
  }
  return Buffer.concat([
    ...parts,
    new Uint8Array(Uint32Array.of(crc32(content), content.length).buffer),
  ]);
}
