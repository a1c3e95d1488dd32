// Ways in which a request gets a server to run another method than the one that it was sent with.
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../support/envoy.js";
import { allow, behind, deny } from "../support/policy.js";
import { httpService } from "../support/services.js";

const service = await httpService(({ method }) => ({ status: method === "DELETE" ? 403 : 200 }));
const noDelete = (expr) => ({ rules: [deny(expr), allow("true")] });
const external = { url: service.url, timeout: "5s" };

const proxy = useEnvoy(() => ({
  listeners: {
    rule: deployed(noDelete('request.method == "DELETE"')),
    map: deployed(noDelete('headers.exists(name, headers[name] == "DELETE" && name == ":method")')),
    lax: deployed({ ...noDelete('request.method == "DELETE"'), ambiguity: "ignore" }),
    service: deployed(behind({ external })),
    shown: deployed(behind({ external: { ...external, requestHeaders: ["x-http-method"] } })),
  },
}));

const post = (listener, target, ...headers) =>
  proxy.send(listener, target, { method: "POST", headers });

test.each([
  ["/", "x-http-method-override: DELETE"],
  ["/", "x-method-override: delete"],
  ["/", "x-http-method: PUT, DELETE"],
  ["/", "x_http_method_override: DELETE"],
  ["/", "x-http-method: PUT", "x-method-override: DELETE"],
  ["/", "x-http-method: A, B, C, DELETE"],
  ["/?_method=DELETE"],
  ["/?a=1&%5Fmethod=delete"],
  ["/?.method=DELETE"],
  ["/?_method[]=DELETE"],
])("a rule against DELETE stops %s %s", async (...request) => {
  for (const listener of ["rule", "map"])
    expect((await post(listener, ...request)).status).toBe(403);
  expect((await post("lax", ...request)).status).toBe(200);
});

test("a method in small letters is read in capitals too", async () => {
  const options = { method: "delete", protocol: "http2-prior-knowledge" };
  expect((await proxy.send("rule", "/", options)).status).toBe(403);
});

test("an override passes if both methods do", async () => {
  expect((await post("rule", "/", "x-http-method: PUT")).upstream.headers["x-http-method"]).toBe(
    "PUT",
  );
});

test("an override that a service has not seen is removed", async () => {
  const arrived = async (listener) =>
    (await post(listener, "/", "x-http-method: DELETE")).upstream.headers["x-http-method"];
  expect([await arrived("service"), await arrived("shown")]).toEqual([undefined, "DELETE"]);
});
