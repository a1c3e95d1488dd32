// Writes build/playground, which any static web server can serve. Each example becomes a recipe.
import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import { buildSync } from "esbuild";
import { parse, stringify } from "yaml";
import { writeNotices } from "./notices.js";

const OUT = "build/playground";

/**
 * The example's policy, with the request of its first case.
 * @param {string} folder
 * @returns {object}
 */
function recipeOf(folder) {
  const read = (name) => readFileSync(`${folder}/${name}`, "utf8");
  const { policy, cases } = parse(read("policy.test.yaml"));
  const [{ request, filters }] = cases;
  const { url, method, headers = {}, body = "", json, ...more } = request;
  const lines = Object.entries({ ...(json && { "content-type": "application/json" }), ...headers });
  const yaml = (value) => (Object.keys(value ?? {}).length ? stringify(value).trimEnd() : "");
  const others = readdirSync(folder).filter(
    (name) => read(policy).includes(name) && /\.(yaml|txt)$/.test(name),
  );
  return {
    policy: read(policy).replace(/^# .*(examples\/|npm run|curl |export ).*\n/gm, ""),
    files: Object.fromEntries(others.map((name) => [name, read(name)])),
    method: method ?? (json || body ? "POST" : "GET"),
    url,
    headers: lines
      .flatMap(([name, values]) => [values].flat().map((value) => `${name}: ${value}`))
      .join("\n"),
    body: json ? JSON.stringify(json) : body,
    standIns: yaml(filters),
    more: yaml(more),
  };
}

const recipes = readdirSync("examples").map((name) => [name, recipeOf(`examples/${name}`)]);
const { metafile } = buildSync({
  entryPoints: ["src/playground/main.ts"],
  outdir: OUT,
  bundle: true,
  minify: true,
  format: "esm",
  metafile: true,
  define: {
    RECIPES: JSON.stringify(Object.fromEntries(recipes)),
    POLICY_SCHEMA: readFileSync("schema/policy.schema.json", "utf8"),
  },
});
writeNotices(OUT, metafile);
for (const name of ["index.html", "style.css"])
  copyFileSync(`src/playground/${name}`, `${OUT}/${name}`);
for (const name of ["celgate.wasm", "celgate-mcp.wasm", "celgate-tools.wasm"])
  copyFileSync(`build/${name}`, `${OUT}/${name}`);
