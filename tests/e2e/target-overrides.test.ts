// Headers by which some frameworks replace the path or the host that the rules have judged.
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../support/envoy.js";
import { allow, behind, deny } from "../support/policy.js";
import { httpService } from "../support/services.js";

const PATHS = ["x-original-url", "x-rewrite-url", "x_original_url"];
const HOSTS = ["x-forwarded-host", "forwarded"];

const service = await httpService(() => ({}));
const onPath = { rules: [deny('request.url_path.startsWith("/admin")'), allow("true")] };

const POLICIES = {
  "a rule on the path": [onPath, HOSTS],
  "a rule on the host": [{ rules: [allow('request.hostname != "admin"')] }, PATHS],
  "a service": [behind({ external: { url: service.url, timeout: "5s" } }), HOSTS],
  "a rule on neither": [{ rules: [allow('request.method == "GET"')] }, [...PATHS, ...HOSTS]],
  "ambiguity: ignore": [{ ...onPath, ambiguity: "ignore" }, [...PATHS, ...HOSTS]],
  trustedHeaders: [{ ...onPath, trustedHeaders: ["x-original-url"] }, ["x-original-url", ...HOSTS]],
  "a rule that reads one": [
    { rules: [allow('headers["x-rewrite-url"] != request.path')] },
    ["x-rewrite-url", ...HOSTS],
  ],
};

const proxy = useEnvoy(() => ({
  listeners: Object.fromEntries(
    Object.entries(POLICIES).map(([name, [policy]]) => [name, deployed(policy)]),
  ),
}));

test.each(Object.keys(POLICIES))("with %s, only those arrive that do no harm", async (name) => {
  const sent = [...PATHS, ...HOSTS];
  const { upstream } = await proxy.send(name, "/", {
    headers: sent.map((one) => `${one}: /admin`),
  });
  expect(sent.filter((one) => one in upstream.headers)).toEqual(POLICIES[name][1]);
});
