// Writes build/playground, which any static web server can serve.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";
import { parse, stringify } from "yaml";
import { writeNotices } from "./notices.js";

const OUT = "build/playground";

/**
 * A test's case, as the page's fields.
 * @param {{ name?: string, request: object, filters?: object }} testCase
 * @returns {object}
 */
function fieldsOf({ name, request, filters }) {
  const { url, method, headers = {}, body = "", json, ...more } = request;
  const lines = Object.entries({ ...(json && { "content-type": "application/json" }), ...headers });
  const yaml = (mapping = {}) =>
    Object.entries(mapping)
      .map(
        ([key, value]) => `${key}: ${stringify(value, { collectionStyle: "flow", lineWidth: 0 })}`,
      )
      .join("")
      .trimEnd();
  const sent = method ?? (json || body ? "POST" : "GET");
  return {
    name: name ?? `${sent} ${url}`,
    method: sent,
    url,
    headers: lines
      .flatMap(([header, values]) => [values].flat().map((value) => `${header}: ${value}`))
      .join("\n"),
    body: json ? JSON.stringify(json) : body,
    standIns: yaml(filters),
    more: yaml(more),
  };
}

/**
 * @param {string} name an example's folder
 * @param {string} title
 * @returns {object}
 */
function recipeOf(name, title) {
  const read = (file) => readFileSync(`examples/${name}/${file}`, "utf8");
  const { policy, cases } = parse(read("policy.test.yaml"));
  // Comments that give a command are of no use in a browser.
  const text = read(policy).replace(/^# .*(examples\/|npm run|curl |export ).*\n/gm, "");
  const named = readdirSync(`examples/${name}`).filter((file) => text.includes(`file: ${file}`));
  return {
    name,
    title,
    files: [
      { name: policy, text, role: "input" },
      ...named.map((file) => ({ name: file, text: read(file), role: "named" })),
    ],
    cases: cases.map(fieldsOf),
  };
}

// The menu has the manual's recipes, in their order and under their headings.
const recipes = readFileSync("docs/recipes.md", "utf8")
  .split(/^### /m)
  .slice(1)
  .map((section) => recipeOf(/\.\.\/examples\/([\w-]+)/.exec(section)[1], section.split("\n")[0]));

const { metafile } = buildSync({
  entryPoints: ["src/playground/main.ts", "src/playground/worker.ts"],
  outdir: OUT,
  bundle: true,
  minify: true,
  format: "esm",
  metafile: true,
  define: {
    RECIPES: JSON.stringify(recipes),
    POLICY_SCHEMA: readFileSync("schema/policy.schema.json", "utf8"),
  },
});
writeNotices(OUT, metafile);
writeFileSync(`${OUT}/start.json`, "null");
for (const name of ["index.html", "style.css"])
  copyFileSync(`src/playground/${name}`, `${OUT}/${name}`);
for (const name of ["celgate.wasm", "celgate-mcp.wasm", "celgate-tools.wasm"])
  copyFileSync(`build/${name}`, `${OUT}/${name}`);
