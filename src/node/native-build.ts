// Builds the native host: the module as C, by wasm2c, and the shim in native/, as one shared library.

import { execFile } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
} from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { sha256 } from "../bytes/digests.js";
import { concatBytes, toHex, toUtf8 } from "../bytes/encodings.js";
import { UserError } from "../source/diagnostic.js";
import { cacheFolder } from "./cache.js";
import { causeOf, readBytes } from "./files.js";
import { packagePath } from "./package.js";
import { modulePath } from "./platform.js";

/** Older ones have another runtime, with which the shim has not been tried. */
const OLDEST_WABT = "1.0.39";
const INSTALL_WABT = "conda-forge has both: `micromamba install -c conda-forge wabt simde`";
const DIGEST_DIGITS = 16;
const LIBRARY = "libcelgate.so";
const SHIM = packagePath("native");

/** Guard pages bound the memory, and native/traps.c takes their faults. A count of calls bounds the stack. */
const RUNTIME_SETTINGS = {
  WASM_RT_USE_MMAP: 1,
  WASM_RT_MEMCHECK_GUARD_PAGES: 1,
  WASM_RT_SKIP_SIGNAL_RECOVERY: 1,
  WASM_RT_STACK_DEPTH_COUNT: 1,
  WASM_RT_MAX_CALL_STACK_DEPTH: 4000,
  WASM_RT_TRAP_HANDLER: "on_trap",
};

const FLAGS = [
  ...[
    "-std=gnu11",
    "-O2",
    "-flto=auto",
    "-fPIC",
    "-fvisibility=hidden",
    "-ftls-model=initial-exec",
    "-fno-plt",
  ],
  // Wasm rounds each operation on a double by itself.
  "-ffp-contract=off",
  ...(process.arch === "x64" ? ["-msse4.2", "-mpopcnt"] : []),
  ...Object.entries(RUNTIME_SETTINGS).map(([name, value]) => `-D${name}=${value}`),
];

export interface NativeBuild {
  /** The Wasm to translate. The build for MCP runs every policy, and natively costs the others nothing to speak of. */
  readonly wasm?: string;
  /** Further flags for the compiler. */
  readonly flags?: readonly string[];
}

const run = promisify(execFile);

function words(variable: string, otherwise = ""): string[] {
  return (process.env[variable] || otherwise).split(/\s+/).filter(Boolean);
}

function shimFiles(): string[] {
  return readdirSync(SHIM)
    .filter((name) => /\.[ch]$/.test(name))
    .sort()
    .map((name) => join(SHIM, name));
}

/** Where the library for this very module and shim is, or will be. */
export function nativeLibraryPath({
  wasm = modulePath("celgate-mcp.wasm"),
  flags = [],
}: NativeBuild = {}): string {
  const settings = toUtf8(
    String([process.arch, ...FLAGS, ...flags, ...words("CFLAGS"), ...words("LDLIBS")]),
  );
  const digest = toHex(
    sha256(concatBytes([settings, ...[wasm, ...shimFiles()].map((path) => readBytes(path))])),
  );
  return join(cacheFolder(), `native-${digest.slice(0, DIGEST_DIGITS)}`, LIBRARY);
}

/** The folder that has wabt's `bin`, `include` and `share`. */
function findWabt(): string | undefined {
  const folders = process.env.WABT_ROOT
    ? [join(process.env.WABT_ROOT, "bin")]
    : (process.env.PATH ?? "").split(delimiter);
  const program = folders.map((folder) => join(folder, "wasm2c")).find((path) => existsSync(path));
  return program && dirname(dirname(realpathSync(program)));
}

async function compiles(
  compiler: readonly string[],
  header: string,
  wabt = "/usr",
): Promise<boolean> {
  const [program = "", ...own] = compiler;
  const flags = [
    ...own,
    ...words("CFLAGS"),
    "-idirafter",
    join(wabt, "include"),
    "-include",
    header,
  ];
  return run(program, [...flags, "-E", "-x", "c", "/dev/null", "-o", "/dev/null"]).then(
    () => true,
    () => false,
  );
}

async function faultOfWabt(wabt: string | undefined): Promise<string | undefined> {
  if (!wabt) return "wabt's wasm2c, on PATH or under WABT_ROOT";
  const version = (await run(join(wabt, "bin", "wasm2c"), ["--version"])).stdout.trim();
  const isOld = version.localeCompare(OLDEST_WABT, "en", { numeric: true }) < 0;
  return isOld ? `wabt ${OLDEST_WABT} or later, where ${wabt} has ${version}` : undefined;
}

/** All that is missing, each with the way to get it. */
async function missingTools(
  compiler: readonly string[],
  wabt: string | undefined,
): Promise<string[]> {
  if (process.platform !== "linux") return ["Linux"];
  const hasCompiler = await compiles(compiler, "stdio.h");
  const lacks = async (header: string): Promise<boolean> =>
    hasCompiler && !(await compiles(compiler, header, wabt));
  const forTranslation = [
    await faultOfWabt(wabt),
    (await lacks("simde/wasm/simd128.h")) && "SIMDe's headers",
  ].filter(Boolean);
  return [
    ...(hasCompiler ? [] : [`a C compiler, as \`cc\` or in CC (Debian's gcc)`]),
    ...((await lacks("openssl/evp.h")) ? ["OpenSSL's headers (Debian's libssl-dev)"] : []),
    ...(forTranslation.length ? [`${forTranslation.join(", and ")} (${INSTALL_WABT})`] : []),
  ];
}

/** Gives the library's path, and builds it first unless that has been done. */
export async function buildNative(
  say: (message: string) => void,
  build: NativeBuild = {},
): Promise<string> {
  const { wasm = modulePath("celgate-mcp.wasm"), flags = [] } = build;
  const library = nativeLibraryPath(build);
  if (existsSync(library)) return library;
  const [compiler, wabt] = [words("CC", "cc"), findWabt()];
  const missing = await missingTools(compiler, wabt);
  if (missing.length || !wabt) throw new UserError(`the native host needs ${missing.join("; ")}`);
  say("building the native host, which takes under a minute");
  mkdirSync(dirname(library), { recursive: true });
  const folder = mkdtempSync(join(dirname(library), "partial-"));
  const runtime = join(wabt, "share", "wabt", "wasm2c");
  const [program = "", ...own] = compiler;
  try {
    await run(join(wabt, "bin", "wasm2c"), [wasm, "-n", "gate", "-o", join(folder, "gate.c")]);
    await run(program, [
      ...[...own, ...FLAGS, ...flags, ...words("CFLAGS")],
      ...["-I", folder, "-I", runtime, "-idirafter", join(wabt, "include")],
      ...[
        join(folder, "gate.c"),
        join(runtime, "wasm-rt-impl.c"),
        join(runtime, "wasm-rt-mem-impl.c"),
      ],
      ...shimFiles().filter((path) => path.endsWith(".c")),
      // The timer's thread outlives every configuration, so the library must stay loaded.
      ...[
        "-shared",
        "-pthread",
        "-Wl,-z,nodelete",
        "-Wl,--exclude-libs,ALL",
        "-o",
        join(folder, LIBRARY),
      ],
      ...[...words("LDLIBS", "-lcrypto"), "-lm"],
    ]);
    renameSync(join(folder, LIBRARY), library);
  } catch (error) {
    const { stderr = causeOf(error) } = error as { stderr?: string };
    const lines = stderr.trim().split("\n");
    throw new UserError(
      `cannot build the native host: ${lines.find((line) => /error|cannot/.test(line)) ?? lines.at(-1)}`,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return library;
}
