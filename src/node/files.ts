import {
  closeSync,
  fstatSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import type { FileResolver } from "../source/diagnostic.js";
import { type SourceFile, UserError } from "../source/diagnostic.js";

const MAX_FILE_BYTES = 16 << 20;

const STANDARD_INPUT = 0;
const CHUNK_BYTES = 64 << 10;
const INPUT_NAME = /\.(ya?ml|json)$/i;
const TEST_NAME = /\.test\.(ya?ml|json)$/i;

/** Such as "no such file or directory". */
export function causeOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${causeOf(error)}`);
  }
}

/** Reads in chunks, because a pipe has no size to check beforehand. */
function readBounded(path: string | typeof STANDARD_INPUT): Buffer {
  const descriptor = path === STANDARD_INPUT ? path : openSync(path, "r");
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; ; ) {
      if (Math.max(total, fstatSync(descriptor).size) > MAX_FILE_BYTES) {
        throw new Error(`it is larger than the limit of ${MAX_FILE_BYTES >> 20} MiB`);
      }
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const size = readSync(descriptor, chunk);
      if (size === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, size));
      total += size;
    }
  } finally {
    closeSync(descriptor);
  }
}

/** As YAML 1.2 tells encodings apart: by the byte-order mark, or the zeros in the first character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : "utf-8";
}

function decode(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\ufeff+/, "")
    .replace(/\r+\n?/g, (run) => "\n".repeat(run.endsWith("\n") ? 1 : run.length));
  if (text.includes("\0")) throw new Error("it is not UTF-8 or UTF-16 text; save it as UTF-8");
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = text.slice(0, text.indexOf("\ufffd")).split("\n").length;
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
  }
  return text;
}

export function readBytes(path: string): Buffer {
  return reading(path, () => readBounded(path));
}

export function sourceOfBytes(name: string, bytes: Uint8Array): SourceFile {
  return reading(name, () => ({ name, text: decode(bytes) }));
}

export function readSource(path: string): SourceFile {
  return { ...sourceOfBytes(path, readBytes(path)), resolver: DISK };
}

export function readStandardInput(): SourceFile {
  return sourceOfBytes(
    "stdin",
    reading("stdin", () => readBounded(STANDARD_INPUT)),
  );
}

export const DISK: FileResolver = {
  resolve: (from, path) => (isAbsolute(path) ? path : join(dirname(from), path)),
  relative: (from, path) => relative(dirname(from), path),
  absolute: (path) => resolve(path),
  read: readSource,
  readBytes,
};

/** Like `DISK`, and it notes the path of each file that is asked for, even one that is missing. */
export function recordingDisk(paths: Set<string>, secretPaths?: Set<string>): FileResolver {
  const resolver: FileResolver = {
    ...DISK,
    read: (path, isSecret) => {
      paths.add(path);
      if (isSecret) secretPaths?.add(path);
      return { ...readSource(path), resolver };
    },
    readBytes: (path) => {
      paths.add(path);
      return readBytes(path);
    },
  };
  return resolver;
}

function filesUnder(folder: string, wantsTests: boolean, seen: Set<string>): string[] {
  const real = realpathSync(folder);
  if (seen.has(real)) return [];
  seen.add(real);
  return readdirSync(folder)
    .filter((name) => !name.startsWith(".") && name !== "node_modules")
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
        return filesUnder(path, wantsTests, seen);
      return INPUT_NAME.test(name) && TEST_NAME.test(name) === wantsTests ? [path] : [];
    });
}

/** The files that these paths name. A folder stands for its YAML and JSON files, sorted by name. */
export function expandInputs(paths: readonly string[], wantsTests = false): string[] {
  return paths.flatMap((path) =>
    reading(path, () => {
      if (!statSync(path).isDirectory()) return [path];
      const files = filesUnder(path, wantsTests, new Set());
      if (files.length === 0)
        throw new Error(
          `the folder holds no ${wantsTests ? "*.test.yaml" : ".yaml, .yml or .json"} file`,
        );
      return files;
    }),
  );
}

/** The absolute paths of the files that these paths stand for without naming them. */
export function foundInFolders(paths: readonly string[]): Set<string> {
  const found = expandInputs(paths).filter((path) => !paths.includes(path));
  return new Set(found.map((path) => resolve(path)));
}

/** Readers see the old content or the new, never a part. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  let temporary: string | undefined;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) {
      writeFileSync(path, content);
      return;
    }
    const target = existing ? realpathSync(path) : path;
    temporary = `${target}.${process.pid}.tmp`;
    writeFileSync(temporary, content, { mode: existing?.mode });
    renameSync(temporary, target);
  } catch (error) {
    if (temporary) rmSync(temporary, { force: true });
    throw new UserError(`cannot write ${path}: ${causeOf(error)}`);
  }
}
