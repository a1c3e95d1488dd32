// Builds the native host with AddressSanitizer and UBSan, around a module that can be made to trap.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { findEnvoy } from "../../src/local/find-envoy.js";
import { buildNative } from "../../src/node/native-build.js";

const FOLDER = resolve("build/sanitized");
const FLAGS = [
  ...[
    "-Og",
    "--param=asan-instrumentation-with-call-threshold=0",
    "-fno-lto",
    "-fsanitize=address,undefined",
    "-fno-sanitize-recover=all",
  ],
  // Envoy exports an allocator of its own, which would win over the sanitizer's.
  ...["malloc", "calloc", "realloc", "free"].map((name) => `-D${name}=__interceptor_${name}`),
];

function libraryOf(name, input) {
  const path = `${FOLDER}/${name}.so`;
  execFileSync("cc", ["-w", "-fno-builtin", "-fPIC", "-shared", "-o", path, "-x", "c", "-"], {
    input,
  });
  return path;
}

/**
 * As it starts, the sanitizer looks up each function that it wraps. A failed lookup would call Envoy's allocator,
 * which cannot run yet. So the last library has them all, as empty ones.
 */
function preloads() {
  const runtime = execFileSync("cc", ["-print-file-name=libasan.so"], { encoding: "utf8" }).trim();
  const wrapped = execFileSync("nm", ["-D", runtime], { encoding: "utf8" }).matchAll(
    / __interceptor_(\w+)/g,
  );
  return [
    libraryOf("copies", readFileSync("tests/native/copies.c")),
    ...[runtime, "libm.so.6", "libc.so.6", "libgcc_s.so.1"],
    libraryOf("absent", [...wrapped].map(([, name]) => `void ${name}(void) {}`).join("\n")),
  ];
}

export default async function () {
  const [wasm, program] = [`${FOLDER}/trapping.wasm`, `${FOLDER}/envoy`];
  mkdirSync(FOLDER, { recursive: true });
  execFileSync("npx", [
    "asc",
    "tests/native/trapping/index.ts",
    "--target",
    "mcp",
    "--outFile",
    wasm,
  ]);
  process.env.TEST_LIBRARY = await buildNative(console.error, { wasm, flags: FLAGS });
  const options = "detect_leaks=0:abort_on_error=1:verify_asan_link_order=0";
  const settings = `LD_PRELOAD='${preloads().join(" ")}' ASAN_OPTIONS=${options}`;
  writeFileSync(program, `#!/bin/sh\n${settings} exec '${await findEnvoy(console.error)}' "$@"\n`, {
    mode: 0o755,
  });
  process.env.ENVOY_BIN = program;
}
