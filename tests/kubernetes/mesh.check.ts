// npm run test:kubernetes: what `render` prints, through kubectl and istiod, into a real Envoy.
import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { SERVICE_PORT } from "../../src/model/ports.js";
import { modulePath } from "../../src/node/platform.js";
import { expectEnforced, policyWith, render } from "../hosts/support.js";
import { Browser } from "../support/browser.js";
import { eventually, installChart, policyPath, reasonsOf } from "../support/controller.js";
import { curl } from "../support/curl.js";
import { scratch } from "../support/files.js";
import { daemon } from "../support/kubernetes.js";
import { loginPolicy, SECRET, SHOP, startProvider } from "../support/login.js";
import { allow, deny } from "../support/policy.js";
import { httpService } from "../support/services.js";
import { object, startMesh } from "./istio.js";

const files = scratch();
const mesh = await startMesh(files);
const MODULE = `file://${modulePath("celgate.wasm")}`;
const CHECKOUT = ["shop", "checkout"];
const status = async (port, path, options) =>
  (await curl(`http://127.0.0.1:${port}`, path, options)).status;
const [, PRUNING] = /kubectl apply (--prune.*?)\n```/s.exec(readFileSync("docs/istio.md", "utf8"));
let serial = 0;

async function started(kind) {
  const namespace = `space-${++serial}`;
  await mesh.apply(object("v1", "Namespace", undefined, namespace));
  const { flags, as } = await mesh.proxies[kind](namespace);
  const rendered = (policy, ...more) =>
    render(files, "istio", policy, "--module", MODULE, "-n", namespace, ...flags, ...more);
  const guard = async (...args) => mesh.apply(await rendered(...args));
  return { namespace, as, rendered, guard, port: await as(CHECKOUT) };
}

describe.each(["gateway", "sidecar", "waypoint"])("on a %s", (kind) => {
  test("rules, a JWT, callouts and a body", async () => {
    const { guard, port, namespace } = await started(kind);
    await mesh.application(namespace, "authz", (request, response) =>
      response.writeHead(request.url.endsWith("/yes") ? 200 : 418).end(),
    );
    const policy = policyWith({ maxBytes: 1 << 20 });
    policy.filters.inMesh = { external: { url: "http://authz:8000", timeout: "5s" } };
    policy.rules.push({ match: "/mesh/{answer}", filters: ["inMesh"] });
    await guard(policy);
    await eventually(() => status(port, "/mesh/no")).toBe(418);
    expect(await status(port, "/mesh/yes")).toBe(200);
    await eventually(() => status(port, "/jwt")).toBe(401);
    const upload = "0123456789".repeat(50_000);
    await expectEnforced(files, port, upload, upload);
  });

  test("a login, by the service as its ConfigMap sets it up", async () => {
    const { guard, port, namespace } = await started(kind);
    const idp = await startProvider();
    onTestFinished(idp.close);
    await guard(loginPolicy(idp), "--name", "web", "--service-image", "serve");
    const { data } = await mesh.send(`/api/v1/namespaces/${namespace}/configmaps/web-service`);
    const settings = data["settings.json"].replace(
      "/etc/celgate/secret-1",
      files.write("secret", SECRET),
    );
    const ip = await mesh.endpointOf(namespace, "web-service", {
      name: "grpc",
      port: SERVICE_PORT,
    });
    const args = [
      "serve",
      "--settings",
      files.write("settings.json", settings),
      "--address",
      ip,
      "--admin-port",
      "0",
    ];
    onTestFinished(daemon(process.execPath, ["build/dist/celgate.js", ...args]).stop);
    await eventually(() => status(port, "/orders", { headers: ["host: shop.localhost"] })).toBe(
      401,
    );
    const { upstream } = await new Browser(port).visit(`${SHOP}/orders`);
    expect(upstream.headers["x-user"]).toBe("alice");
  });

  test("as a TrafficExtension with a body, which the manual's command prunes", async () => {
    const { port, rendered, namespace } = await started(kind);
    const args = PRUNING.replace("-n shop", `-n ${namespace}`)
      .replace("-f -", `-f ${files.path("next.yaml")}`)
      .split(/[\s\\]+/);
    const guard = async (policy, ...more) => {
      files.write("next.yaml", await rendered(policy, "--name", "orders", ...more));
      await mesh.kubectl("apply", ...args.filter(Boolean));
    };
    await guard(policyWith({ maxBytes: 99 }), "--traffic-extension");
    await eventually(() => status(port, "/other")).toBe(403);
    await expectEnforced(files, port, "hello", "hello");
    await guard({ rules: [allow(true, { match: "/other" })] });
    expect(await mesh.kubectl("get", "istio-io", "-n", namespace, "-o", "name")).not.toMatch(
      /orders-(bodies|callouts|jwt)/,
    );
    await eventually(async () => [
      await status(port, "/open"),
      await status(port, "/other"),
    ]).toEqual([403, 200]);
  });
});

describe.each(["sidecar", "waypoint"])("in the mesh, on a %s", (kind) => {
  test("the peer's identity holds, and no client gets round the policy", async () => {
    const { guard, port, as } = await started(kind);
    await guard({
      rules: [
        allow('source.namespace == "shop" && source.service_account == "checkout"', {
          match: "/orders",
        }),
        allow('source.ip == "192.0.2.7"', { match: "/admin" }),
      ],
    });
    await eventually(() =>
      status(port, "/admin", { headers: ["x-forwarded-for: 192.0.2.7"] }),
    ).toBe(403);
    await eventually(() => status(port, "/orders")).toBe(200);
    expect(await status(await as(["other", "checkout"]), "/orders")).toBe(403);
  });

  test("HTTP/1.0 on an undeclared port gets past the plugin, and not past its companion", async () => {
    const { guard, as, port } = await started(kind);
    const asTcp = await as(CHECKOUT, "istio");
    const old = () => status(asTcp, "/admin", { protocol: "http1.0" });
    await guard({ default: "deny" }, "--no-deny-tcp");
    await eventually(() => status(port, "/admin")).toBe(403);
    expect(await old()).toBe(200);
    await guard({ default: "deny" });
    await eventually(old).toBe(0);
  });
});

test("another workload's policy neither replaces this one nor applies here", async () => {
  const { guard, port, namespace } = await started("sidecar");
  await guard({ rules: [allow(true, { match: "/open" })] });
  await mesh.apply(
    await render(
      files,
      "istio",
      { default: "deny" },
      "--module",
      MODULE,
      "-n",
      namespace,
      "-l",
      "app=other",
    ),
  );
  expect(
    (await mesh.kubectl("get", "wasmplugins", "-n", namespace, "-o", "name")).trim().split("\n"),
  ).toHaveLength(2);
  await eventually(async () => [await status(port, "/open"), await status(port, "/")]).toEqual([
    200, 403,
  ]);
});

test("a sidecar never calls a service with roots of its own in clear text", async () => {
  const { guard, port } = await started("sidecar");
  const plain = await httpService(() => ({}));
  const external = {
    url: plain.url.replace("http:", "https:"),
    tls: { ca: files.path("mesh.crt") },
    statusOnError: 503,
  };
  await guard({ filters: { check: { external } }, rules: [{ expr: true, filters: ["check"] }] });
  await eventually(() => status(port, "/")).toBe(503);
  expect(plain.seen).toEqual([]);
});

test("--priority orders two plugins, whose names keep them apart", async () => {
  const { guard, port } = await started("gateway");
  const answering = (code) => ({ rules: [deny(true, { response: { status: code } })] });
  await guard(answering(410), "--name", "a", "--priority", "1");
  await guard(answering(411), "--name", "b", "--priority", "2");
  await eventually(() => status(port, "/")).toBe(411);
  await guard(answering(411), "--name", "b", "--priority", "-2");
  await eventually(() => status(port, "/")).toBe(410);
});

test("the controller brings the manual's Policy into force", async () => {
  const { port, namespace } = await started("sidecar");
  const controller = await (await installChart(mesh, "celgate", { "module.url": MODULE }))();
  const [, written] = /```yaml\n(apiVersion: celgate.io.*?)```/s.exec(
    readFileSync("docs/kubernetes.md", "utf8"),
  );
  const text = written
    .replace("namespace: shop", `namespace: ${namespace}`)
    .replace("app: orders", "app: shop");
  const settles = (reasons) =>
    eventually(async () => reasonsOf(await mesh.send(policyPath(namespace, "orders")))).toBe(
      reasons,
    );
  const statuses = async () => [await status(port, "/orders/7"), await status(port, "/admin")];
  try {
    await mesh.apply(text.replace("source.namespace", "source.namespce"));
    await settles("Invalid DenyingAll");
    await eventually(statuses).toEqual([403, 403]);
    await mesh.apply(text);
    await settles("Accepted Programmed");
    await eventually(statuses).toEqual([200, 403]);
  } finally {
    await controller.stop();
  }
});
