import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { TemplateFunction } from "../../../assembly/format/template.js";
import { pluginConfiguration } from "../../../src/bundle/bundle.js";
import { compileTemplate } from "../../../src/inputs/ambassador/templates/compile.js";
import { TOKEN_DATA } from "../../../src/inputs/ambassador/templates/data.js";
import { go } from "../../../src/inputs/ambassador/templates/nodes.js";
import { filtersOf } from "../../../src/model/policy.js";
import { documents, resource } from "../../support/manifests.js";
import { brief, get, policyOf, simulate } from "../../support/policy.js";
import { optionalProgram } from "../../support/programs.js";
import { encode } from "../../support/tokens.js";

const CLAIMS = {
  text: "é \"q\" <a&b='c'>\n\t\u0001\u00a0/😀",
  word: "admin",
  empty: "",
  zero: 0,
  small: -3,
  fraction: 0.000025,
  large: 1516239022,
  yes: true,
  no: false,
  nothing: null,
  list: ["a", 2, null, ["b"]],
  none: [],
  map: { b: 1.5, a: { deep: "x" } },
  bare: {},
};
const VALUES = [...Object.keys(CLAIMS), "missing"].map((name) => `.token.Claims.${name}`);

const OF_ONE = [
  "{{ X }}",
  "{{ X.a }}",
  "{{ X.a.deep }}",
  '{{ (index X "a").deep }}',
  "{{ len X }}",
  "{{ not X }}",
  "{{ index X 1 }}",
  '{{ index X "b" }}',
  "{{ slice X 2 3 }}",
  "{{ slice X 2 }}",
  "{{ if X }}y{{ else }}n{{ end }}",
  "{{ with X }}<{{ . }}>{{ else }}n{{ end }}",
  "{{ range X }}<{{ . }}>{{ else }}n{{ end }}",
  "{{ range $k, $v := X }}{{ $k }}={{ $v }};{{ end }}",
  '{{ X | print 1 "a" 2 }}',
  "{{ println X X }}",
  "{{ html X }}",
  "{{ js X }}",
  "{{ urlquery X }}",
  '{{ X | json "  " }}',
  '{{ or X "else" }}',
  '{{ and X "then" }}',
  '{{ hasKey X "a" }}',
  "{{ $x := X }}{{ $x }}",
  ...["%v", "%s", "%q", "%d", "%t", "%f", "%.0f", "%+.2e", "%g", "%8v|", "%-8s|", "%08.2f"].map(
    (format) => `{{ printf "${format}" X }}`,
  ),
  ...["eq", "ne", "lt", "le", "gt", "ge"].flatMap((name) =>
    ['"admin"', "0", "0.0", "true"].map((other) => `{{ ${name} X ${other} }}`),
  ),
];

const TEMPLATES = [
  ...OF_ONE.flatMap((template) => VALUES.map((value) => template.replaceAll("X", value))),
  'a {{- 1 }} b {{ 2 -}} \n c {{- /* gone */ -}} d {{/* gone */}} {{-3}} {{ 1.50 }} {{ 1e3 }} {{ `r\\n` }} {{ "\\u00e9\\x41}}" }}',
  '{{ if eq .token.Claims.word "a" "admin" }}1{{ end }}{{ if false }}a{{ else if .token.Claims.no }}b{{ else }}c{{ end }}',
  "{{ range $i, $e := .token.Claims.list }}{{ if $i }},{{ end }}{{ $.token.Claims.word }}{{ end }}",
  "{{ with $m := .token.Claims.map }}{{ with .a }}{{ .deep }}{{ $m.b }}{{ end }}{{ end }}",
  '{{ index .token.Claims "map" "a" "deep" | printf "%s-%q" "x" | len | printf "%03d%% %d" 7 }}',
  "{{ $x := 1 }}{{ if true }}{{ $x := 2 }}{{ $x }}{{ end }}{{ $x }}",
  "{{ or true (len 1) }}{{ and false (len 1) }}",
  "{{ $unused := len 1 }}",
  "{{ eq .token.Claims.nothing nil }}{{ gt (len .token.Claims.list) 3 }}",
];

const manifests = (value) =>
  documents(
    resource("Filter", "f", {
      JWT: { validAlgorithms: ["none"], injectRequestHeaders: [{ name: "x", value }] },
    }),
    resource("FilterPolicy", "p", { rules: [{ filters: [{ name: "f" }] }] }),
  );

const policy = policyOf(manifests(""));
const request = get("/", [
  ["authorization", `Bearer ${encode({ alg: "none" })}.${encode(CLAIMS)}.`],
]);

/** The result is URL-encoded on its way, so that a header can carry any of it. */
function render(template) {
  filtersOf(policy.rules)[0].injectedHeaders[0].value = go(
    TemplateFunction.UrlQuery,
    compileTemplate(template, { ...TOKEN_DATA, isBody: true }),
  );
  const { allowed, headers } = simulate(pluginConfiguration({ ...policy })).send(request);
  return allowed ? new URLSearchParams(`x=${headers.at(-1)[1]}`).get("x") : null;
}

test.runIf(optionalProgram("go"))(
  "templates give what Go gives, and fail where it fails",
  () => {
    const expected = JSON.parse(
      execFileSync("go", ["run", "tests/unit/ambassador/render.go"], {
        input: JSON.stringify({ claims: CLAIMS, templates: TEMPLATES }),
      }),
    );
    expect(
      TEMPLATES.map((template, i) => ({
        template,
        ours: render(template),
        go: expected[i],
      })).filter((result) => result.ours !== result.go),
    ).toEqual([]);
    expect(expected.filter((text) => text !== null).length).toBeGreaterThan(TEMPLATES.length / 3);
  },
  120_000,
);

test("what is not supported is a compile error", () => {
  const templates = [
    "{{ .token.claims.sub }}",
    "{{ .idToken.Raw }}",
    "{{ . }}",
    "{{ .httpRequestHeader }}",
    "{{ upper .token.Raw }}",
    "{{ call .token.Raw }}",
    '{{ json "" 1 }}',
    '{{ printf "%#v" 1 }}',
    '{{ printf "%s %s" 1 }}',
    "{{ $x := 1 }}{{ $x = 2 }}",
    "{{ $y }}",
    '{{ template "a" }}',
    "{{ if true }}",
    "{{ end }}",
    "{{ .token.Raw",
    "{{ .token.Raw 1 }}",
    "{{ len }}",
    "{{ 0x10 }}",
  ];
  expect(
    templates
      .map((template) =>
        brief(manifests(template))
          .split("\n")
          .find((line) => !/with `none`|is rejected/.test(line)),
      )
      .join("\n"),
  ).toMatchInlineSnapshot(`
    "«.token.claims.sub» this template cannot read \`.token.claims.sub\` / did you mean \`.token.Claims\`?
    «.idToken.Raw» this template cannot read \`.idToken.Raw\` / did you mean \`.token.Raw\`?
    «.» this template cannot read \`.\` / the choices are \`token\`, \`token.Raw\`, \`token.Header\`, \`token.Claims\` and \`token.Signature\`
    «.httpRequestHeader» this template cannot read \`.httpRequestHeader\` / write \`.httpRequestHeader.Get "Name"\`
    «upper» celgate has no template function \`upper\` / the choices are \`and\`, \`or\`, \`not\`, \`eq\`, \`ne\`, \`lt\`, \`le\`, \`gt\`, \`ge\`, \`len\`, \`index\`, \`slice\`, \`print\`, \`println\`, \`printf\`, \`html\` and more
    «call» celgate has no template function \`call\` / the choices are \`and\`, \`or\`, \`not\`, \`eq\`, \`ne\`, \`lt\`, \`le\`, \`gt\`, \`ge\`, \`len\`, \`index\`, \`slice\`, \`print\`, \`println\`, \`printf\`, \`html\` and more
    «json» \`json\` is only for \`bodyTemplate\`
    «printf» celgate does not support \`%#v\` in \`printf\` / it has %v, %s, %q, %d, %f, %e, %g and %t, with \`-\`, \`0\`, \`+\`, a width, and a precision for %f and %e
    «printf» \`printf\` has fewer arguments than its format has clauses
    «=» celgate does not support assigning to a variable / declare a new one with \`:=\`
    «$y» this variable is not declared
    «template» celgate does not support \`template\` in a template
    «if» this \`if\` has no \`{{ end }}\`
    «end» this \`end\` belongs to no \`if\`, \`with\` or \`range\`
    «{{» this action is not closed / end it with \`}}\`
    «.token.Raw» this is no function, so it takes no arguments
    «len» \`len\` cannot take 0 arguments here
    «0x10» celgate supports only plain decimal numbers in a template"
  `);
});
