// Writes build/dist, which is the JavaScript that the package ships. It holds the parts of other
// packages that celgate uses, so an install fetches nothing else. A command loads only its own chunks.
import { chmodSync, copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { brotliCompressSync, constants } from "node:zlib";
import { build } from "esbuild";
import { writeNotices } from "./notices.js";

const OUT = "build/dist";
const Z3 = "node_modules/z3-solver/build/z3-built";
/** Higher ones take many seconds more, and save about a megabyte. */
const BROTLI_QUALITY = 5;

/** Z3's threads load its script by name, so that stays a file. Its 35 MB of Wasm are shipped compressed. */
const Z3_LOADER = `
const { readFileSync } = require("node:fs");
const { createRequire } = require("node:module");
const { brotliDecompressSync } = require("node:zlib");
module.exports = (settings) =>
  createRequire(__dirname + "/")("./z3.cjs")({
    ...settings,
    wasmBinary: brotliDecompressSync(readFileSync(__dirname + "/z3.wasm.br")),
  });
`;

/** @type {import("esbuild").Plugin} */
const compressedZ3 = {
  name: "compressed-z3",
  setup: (bundler) => bundler.onLoad({ filter: /z3-built\.js$/ }, () => ({ contents: Z3_LOADER })),
};

const { metafile } = await build({
  entryPoints: {
    celgate: "src/cli/main.ts",
    index: "src/index.ts",
    "compiler-thread": "src/controller/compiling/thread.ts",
    "password-thread": "src/service/passwords/thread.ts",
  },
  outdir: OUT,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // Libraries name their errors after their classes.
  keepNames: true,
  // Bundled CommonJS gets Node's own modules and no others, so it runs alike in a checkout and once installed.
  banner: { js: "const require = process.getBuiltinModule, __dirname = import.meta.dirname;" },
  plugins: [compressedZ3],
  metafile: true,
  logLevel: "warning",
});
copyFileSync(`${Z3}.js`, `${OUT}/z3.cjs`);
writeFileSync(
  `${OUT}/z3.wasm.br`,
  brotliCompressSync(readFileSync(`${Z3}.wasm`), {
    params: { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY },
  }),
);
writeNotices(OUT, metafile);
chmodSync(`${OUT}/celgate.js`, 0o755);
