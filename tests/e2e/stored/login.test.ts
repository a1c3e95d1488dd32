// A version 1 bundle with a login and a shadow rule, and its service's settings, as they were stored.

import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { readServiceSettings } from "../../../src/model/service-file.js";
import { policyClusters } from "../../../src/render/envoy-clusters.js";
import { Browser } from "../../support/browser.js";
import { startEnvoy } from "../../support/envoy.js";
import { filterWith } from "../../support/hosts.js";
import { SHOP, serviceFor, startProvider } from "../../support/login.js";
import { policyOf } from "../../support/policy.js";

const fixture = (suffix) => readFileSync(`tests/fixtures/login-v1${suffix}`, "utf8");

test("they still log a user in, and the shadow rule decides nothing", async () => {
  const idp = await startProvider();
  onTestFinished(idp.close);
  const policy = policyOf(fixture(".yaml"));
  const service = await serviceFor(policy);
  onTestFinished(service.stop);
  const text = fixture("-service.json").replaceAll("http://127.0.0.1:1", idp.issuer);
  await service.reload(readServiceSettings({ name: "stored", text }));
  const filter = filterWith(fixture(".json"));
  const clusters = policyClusters(policy, { urls: [service.url] });
  const proxy = await startEnvoy({ listeners: { main: { filters: [filter], clusters } } });
  onTestFinished(proxy.stop);

  const browser = new Browser(proxy.ports.main);
  expect((await browser.send(`${SHOP}/open`)).status).toBe(200);
  expect((await proxy.send("main", "/", { headers: ["host: shop.localhost"] })).status).toBe(401);
  expect((await browser.visit(SHOP)).upstream.headers["x-user"]).toBe("alice");
});
