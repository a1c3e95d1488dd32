// Metrics, the line for each request, and reloading, through `celgate run`.
import { expect, test } from "vitest";
import { digestOf } from "../../../src/bundle/bundle.js";
import { running } from "../../support/cli.js";
import { scratch } from "../../support/files.js";
import { loginPolicy, startProvider } from "../../support/login.js";
import { allow, configurationOf, deny } from "../../support/policy.js";
import { httpService } from "../../support/services.js";
import { ISSUER, signer } from "../../support/tokens.js";

const files = scratch();
const key = signer("ES256");
const keys = await httpService(() => ({ body: JSON.stringify({ keys: [key.jwk] }) }));
const broken = await httpService(() => ({ status: 500 }));
const at = (path) => `request.url_path == "${path}"`;
const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const save = (policy, name = "policy.json") => files.write(name, JSON.stringify(policy));

const POLICY = {
  filters: {
    "api.v1": { jwt: { issuer: ISSUER, audience: "shop", jwksURI: keys.url } },
    soft: { external: { url: broken.url, timeout: "5s", failureModeAllow: true } },
  },
  rules: [
    deny('headers["x-team"] == "red"', { name: "no red", shadow: true, onError: "deny" }),
    allow(at("/open")),
    { name: "api", expr: at("/api"), filters: ["api.v1", "soft"] },
    deny(true, { name: "late", shadow: true }),
  ],
};

async function exercise(origin) {
  const token = await key.sign({ sub: 'al "ice"\n' });
  const authorization = `Bearer ${token}`;
  const sent = [
    ["/open?secret=hunter2", { "x-team": "red" }],
    ["/api", { authorization, "x-team": "" }],
    ["/api", { authorization, "x-team": "" }],
    ["/api", { "x-team": "" }],
    ["/other", {}],
    ["/a%2f..%2fb", {}],
  ];
  for (const [path, headers] of sent) await (await fetch(origin + path, { headers })).text();
  return token;
}

async function metricsOf(output) {
  const page = await (await fetch(/http\S+prometheus/.exec(output.stderr)[0])).text();
  return page
    .split("\n")
    .filter((line) => line.startsWith("celgate_"))
    .sort();
}

test("counters reach Prometheus with their labels", async () => {
  const { origin, output } = await running([save(POLICY), "--admin-port", "0"]);
  await exercise(origin);
  const steady = async () =>
    (await metricsOf(output)).map((line) => line.replace(/^(celgate_key\S+) \d+$/, "$1"));
  await eventually(steady).toEqual([
    'celgate_cache_total{outcome="hit",filter="api.v1"} 1',
    'celgate_cache_total{outcome="miss",filter="api.v1"} 1',
    'celgate_checks_total{outcome="allowed",filter="api.v1"} 2',
    'celgate_checks_total{outcome="allowed",filter="soft"} 2',
    'celgate_checks_total{outcome="denied",filter="api.v1"} 1',
    'celgate_forgiven_total{outcome="error",filter="soft"} 2',
    'celgate_key_age_seconds{filter="api.v1"}',
    'celgate_key_fetches_total{outcome="ok",filter="api.v1"}',
    'celgate_requests_total{outcome="allowed",rule="#2"} 1',
    'celgate_requests_total{outcome="allowed",rule="api"} 2',
    'celgate_requests_total{outcome="denied",rule="default"} 1',
    'celgate_requests_total{outcome="dot_segment",rule="none"} 1',
    'celgate_requests_total{outcome="filter_denied",rule="api"} 1',
    'celgate_shadow_total{outcome="denied",rule="late"} 1',
    'celgate_shadow_total{outcome="denied",rule="no_red"} 1',
    'celgate_shadow_total{outcome="rule_error",rule="no_red"} 1',
  ]);
});

test("rules past the first thousand share a label, and a shadow file's default counts when none of its rules does", async () => {
  const rules = Array.from({ length: 1100 }, (_, i) =>
    allow(at(`/${i + 1}`), { name: `r${i + 1}` }),
  );
  const shadow = save({ shadow: true, rules: [allow(at("/new"), { name: "new" })] }, "shadow.json");
  const { origin, output } = await running([save({ rules }), shadow, "--admin-port", "0"]);
  for (const path of ["/1000", "/1001", "/1100", "/new", "/none"])
    await (await fetch(origin + path)).text();
  await eventually(() => metricsOf(output)).toEqual([
    'celgate_requests_total{outcome="allowed",rule="other"} 2',
    'celgate_requests_total{outcome="allowed",rule="r1000"} 1',
    'celgate_requests_total{outcome="denied",rule="default"} 2',
    'celgate_shadow_total{outcome="allowed",rule="new"} 1',
    'celgate_shadow_total{outcome="denied",rule="default"} 1',
  ]);
});

test("each request gets one line, which holds no credential", async () => {
  const { origin, output } = await running([save(POLICY)]);
  const token = await exercise(origin);
  const lines = () =>
    output.stderr.replaceAll(new URL(origin).host, "HOST").match(/(?<=^\d\d:\d\d:\d\d ).*/gm);
  await eventually(lines).toEqual([
    "200 GET HOST/open allowed rule=#2 shadow=celgate_denied{no_red}",
    "200 GET HOST/api allowed rule=api subject=al%20%22ice%22%0A",
    "200 GET HOST/api allowed rule=api subject=al%20%22ice%22%0A",
    "401 GET HOST/api filter_denied rule=api filter=api.v1",
    "403 GET HOST/other denied rule=default shadow=celgate_rule_error{no_red}",
    "400 GET HOST/a%2f..%2fb dot_segment",
  ]);
  expect(output.stderr).not.toMatch(new RegExp(`hunter2|${token.slice(-20)}`));
});

test("the access log has the policy's digest", async () => {
  const { origin, output } = await running([save(POLICY), "--json"]);
  await (await fetch(origin)).text();
  await eventually(() => output.stderr).toContain(
    `"policy":"${digestOf(configurationOf(POLICY))}"`,
  );
});

test("--watch reloads without dropping a request, and keeps the last good policy", async ({
  onTestFinished,
}) => {
  const idp = await startProvider();
  onTestFinished(idp.close);
  const passing = await httpService(() => ({}));
  const steady = allow(at("/steady"));
  const { origin, output } = await running([save({ rules: [steady] }), "--watch", "--quiet"]);
  const status = async (path, init) => {
    const reply = await fetch(origin + path, { redirect: "manual", ...init });
    await reply.text();
    return reply.status;
  };
  const seen = new Set();
  let loading = true;
  const load = (async () => {
    while (loading) seen.add(await status("/steady").catch(String));
  })();
  const edit = async (policy, said) => {
    output.stderr = "";
    save(policy);
    await eventually(() => output.stderr).toContain(said);
  };

  await edit(
    {
      filters: {
        check: { external: { url: passing.url, timeout: "5s", body: { maxBytes: 100 } } },
      },
      rules: [steady, { expr: at("/new"), filters: ["check"] }],
    },
    "reloaded 2 rules",
  );
  await eventually(() => status("/new", { method: "POST", body: "hello" })).toBe(200);
  await edit(
    { rules: [allow("request.methd")] },
    "the edit has errors; the last good policy stays",
  );
  expect(output.stderr).toContain("did you mean");
  await edit(
    {
      filters: {
        check: { external: { url: "https://localhost:1", tls: { ca: save("", "empty.pem") } } },
      },
      rules: [{ expr: true, filters: ["check"] }],
    },
    "the last good policy stays",
  );
  expect(await status("/new")).toBe(200);
  await edit(loginPolicy(idp, { origins: [origin] }, [steady]), "reloaded 6 rules");
  await eventually(() => status("/new")).toBe(401);
  await edit(loginPolicy(idp, {}, [steady]), "reloaded 6 rules");
  await eventually(() => status("/new")).toBe(403);
  loading = false;
  await load;
  expect([...seen]).toEqual([200]);
});

test("--watch follows included files, data files and --data, and keeps the last good list", async () => {
  const banned = (text) => files.write("watched/lists/banned.txt", text);
  const shared = (path) =>
    save(
      { data: { banned: { file: "lists/banned.txt" } }, variables: { closed: at(path) } },
      "watched/shared.json",
    );
  const values = (isOpen) => save({ isOpen }, "watched/values.json");
  banned("eve\n");
  shared("/closed");
  const policy = {
    include: ["shared.json"],
    data: { isOpen: { value: false } },
    rules: [deny("variables.closed || request.query in data.banned"), allow("data.isOpen")],
  };
  const { origin, output } = await running([
    save(policy, "watched/policy.json"),
    ...["--data", values(true), "--watch", "--quiet"],
  ]);
  const status = async (path) => (await fetch(origin + path)).status;
  const statuses = () => Promise.all(["/?eve", "/?bob", "/closed", "/"].map(status));
  expect(await statuses()).toEqual([403, 200, 403, 200]);
  banned("bob\n");
  await eventually(statuses).toEqual([200, 403, 403, 200]);
  shared("/other");
  await eventually(statuses).toEqual([200, 403, 200, 200]);
  banned("");
  await eventually(() => output.stderr).toMatch(/banned.txt: error: the file is empty.*last good/s);
  expect(await statuses()).toEqual([200, 403, 200, 200]);
  banned("# nobody\n");
  values(false);
  await eventually(statuses).toEqual([403, 403, 403, 403]);
});
