// Damaged input to what the compiler parses gives a diagnostic, or a policy that the filter runs.
import { readFileSync } from "node:fs";
import { RE2JS } from "re2js";
import { expect, test } from "vitest";
import { pluginConfiguration } from "../../src/bundle/bundle.js";
import { renderDiagnostic } from "../../src/source/render.js";
import { documents, resource } from "../support/manifests.js";
import { allow, get, loaded } from "../support/policy.js";
import { encode } from "../support/tokens.js";
import { bothBuilds, fuzz, mutated } from "./support.js";

const filter = bothBuilds({ SHOP_JWT_KEY: "s".repeat(32) });

/** Whether it compiles. If so, the filter now runs it. */
function compiles(source) {
  const { policy, diagnostics } = loaded(source);
  const shown = diagnostics.map(renderDiagnostic).join("\n");
  if (policy)
    expect(filter.configure(pluginConfiguration(policy)) ?? "").toMatch(/^$|VM's environment/);
  else expect(shown).toContain("error: ");
  return policy !== undefined;
}

test("expressions", () => {
  const seeds = [
    'request.url_path.startsWith("/a") && !(request.method in ["GET", "HEAD"]) || size(headers) > 0x10',
    '[1, 2u, 3.5e1].exists(n, n == int(headers[?"x-n"].orValue("0"))) ? b"\\xff" != b"" : r\'\\d\' < """x"""',
    'cel.bind(m, {"a": [1], ?"b": optional.none()}, m.all(k, v, has(m.a) && v[0] % 2 == -1 / 1))',
    '"%s %.2f".format([request.path, 1.0]).split(" ")[1].substring(1, 2) == string(timestamp("2026-01-01T00:00:00Z") + duration("1h"))',
    'cidr("10.0.0.0/8").containsIP(headers["x-n"]) || request.path.replace("a", "bb").indexOf("b", 1) >= 0',
  ];
  const words = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    '"',
    "'",
    "\\",
    "\\u",
    ".",
    "?",
    ":",
    ",",
    "!",
    "-",
    " ",
    "1",
    "0",
    "9223372036854775808",
    "//",
    "\n",
    "😀",
    " && true",
    "+",
    "`",
  ];
  fuzz(mutated(seeds, words), 2500, (bytes) => {
    const accepted = compiles({ rules: [allow(String(bytes))] });
    if (accepted) filter.send(get("/a/b?c=d", [["x-n", "2"]]));
    return accepted;
  });
});

test("patterns match as they do in re2js, also through the index", () => {
  const seeds = [
    "^/a(?:b|cd)+[^/]{2,3}$",
    "(?i)\\bab\\d*é?",
    "/abcd.*?[[:alpha:]\\pL]\\z",
    "(?m)^abab$|\\Qa.b\\E",
  ];
  const words = [
    "(",
    ")",
    "[",
    "]",
    "{2}",
    "|",
    "*",
    "+",
    "?",
    "^",
    "$",
    ".",
    "\\",
    "\\B",
    "a",
    "abcd",
    "é",
    "(?s)",
  ];
  const texts = ["", "/abxx", "/acdb12", "x AB1É", "/abcdé", "abab", "a.b", "/abcdabcd/abab"];
  fuzz(mutated(seeds, words), 600, (bytes) => {
    const source = String(bytes);
    const others = Array.from({ length: 8 }, (_, i) =>
      allow(`headers["x-a"].contains("never${i}")`),
    );
    const literal = [...source]
      .map((char) => `\\U${char.codePointAt(0).toString(16).padStart(8, "0")}`)
      .join("");
    if (!compiles({ rules: [...others, allow(`headers["x-a"].matches("${literal}")`)] }))
      return false;
    const oracle = RE2JS.compile(source);
    for (const text of texts)
      expect(
        filter.send(get("/", [["x-a", Buffer.from(text).toString("latin1")]])).allowed,
        `${source} on ${text}`,
      ).toBe(oracle.matcher(text).find());
    return true;
  });
});

test("templates put no control character in a header", () => {
  const seeds = [
    '{{ .token.Claims.sub | printf "%q %5.2f" }} {{- if hasKey .token.Claims "a" }}{{ index .token.Claims.a 0 }}{{ else }}{{ doNotSet }}{{ end }}',
    '{{ range $i, $v := .token.Claims.a }}{{ $i }}={{ $v }},{{ end }}{{/* c */}}{{ with .httpRequestHeader.Get "X-A" }}{{ . | urlquery }}{{ end }}',
  ];
  const words = [
    "{{",
    "}}",
    "-",
    "|",
    "(",
    ")",
    '"',
    "`",
    "$",
    ".",
    " ",
    "%",
    "*",
    "9",
    "{{ end }}",
    "{{ .token.Claims.bad }}",
    "\\n",
    " len ",
    " not ",
  ];
  const token = `${encode({ alg: "none" })}.${encode({ sub: "alice", a: [1.5, "x", null], bad: "a\r\nb: 1" })}.`;
  fuzz(mutated(seeds, words), 1500, (bytes) => {
    const JWT = {
      validAlgorithms: ["none"],
      injectRequestHeaders: [{ name: "X-Out", value: String(bytes) }],
    };
    const manifests = [
      resource("Filter", "f", { JWT }),
      resource("FilterPolicy", "p", { rules: [{ filters: [{ name: "f" }] }] }),
    ];
    if (!compiles(documents(...manifests))) return false;
    const { headers } = filter.send(
      get("/", [
        ["authorization", `Bearer ${token}`],
        ["x-a", "a b"],
      ]),
    );
    expect(headers.flat().join("")).not.toMatch(/[\r\n\0]/);
    return true;
  });
});

test("files", () => {
  const seeds = [
    "quickstart/policy",
    "jwt/policy",
    "login/policy",
    "external/policy",
    "ambassador/manifests",
  ].map((name) => readFileSync(`examples/${name}.yaml`, "utf8").replace(/^#.*\n/gm, ""));
  const words = [
    "\n",
    " ",
    "\t",
    "- ",
    ": ",
    "? ",
    "&a ",
    "*a",
    "<<: ",
    "!",
    "!!str ",
    "[",
    "{",
    "}",
    '"',
    "'",
    "|",
    "#",
    "---\n",
    "null",
    "~",
    "-1",
    "%",
  ];
  fuzz(mutated(seeds, words), 2000, (bytes) => compiles(String(bytes)));
});
