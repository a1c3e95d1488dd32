// The licences of the packages whose code is in a bundle.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

/**
 * @param {string} folder a package's
 * @returns {string}
 */
function noticeOf(folder) {
  const read = (name) => readFileSync(`${folder}/${name}`, "utf8").trim();
  const { name, version, license = "licence below" } = JSON.parse(read("package.json"));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice|copying)/i.test(file))
    .map(read);
  return [`=== ${name} ${version} (${license}) ===`, ...texts].join("\n\n");
}

/**
 * @param {string} out the bundle's folder
 * @param {import("esbuild").Metafile} metafile
 * @returns {void}
 */
export function writeNotices(out, { outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(folders)].map(noticeOf).sort();
  writeFileSync(`${out}/THIRD-PARTY-NOTICES.txt`, `${notices.join("\n\n")}\n`);
}
