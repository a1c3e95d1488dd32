// Ways in which a client might give the upstream an identity header, or take one away.
import { text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { session } from "../support/crowd.js";
import { deployed, useEnvoy } from "../support/envoy.js";
import { documents, resource } from "../support/manifests.js";
import { allow, behind } from "../support/policy.js";
import { digestUpstream, httpService } from "../support/services.js";

const service = await httpService(() => ({}));
const upstream = await httpService(() => ({}));
const external = (more) => ({ external: { url: service.url, timeout: "5s", ...more } });
const POLICY = {
  identityHeaders: ["x-team-*", "x_tenant"],
  trustedHeaders: ["x-team-size"],
  rules: [allow("true", { headers: { "x-user": '"ann"', "x-forwarded-host": '"shop"' } })],
};

describe("headers", () => {
  const proxy = useEnvoy(() => ({
    upstream: { url: new URL(upstream.url), close() {} },
    listeners: {
      main: { ...deployed(POLICY), manager: { upgrade_configs: [{ upgrade_type: "websocket" }] } },
      glob: deployed(behind(external({ upstreamHeaders: ["x-*", "content-*"] }))),
      ambassador: deployed(
        documents(
          resource("AuthService", "auth", {
            auth_service: service.url,
            allowed_authorization_headers: ["content-type", "x-forwarded-proto", "x-user"],
          }),
        ),
      ),
    },
  }));
  async function arrived(listener, ...headers) {
    expect((await proxy.send(listener, "/", { headers })).status).toBe(200);
    return upstream.seen.at(-1).headers;
  }

  test.each([
    "x_user",
    "x.user",
    "x_team_name",
    "x-team_size",
    "x-tenant",
    "x_tenant",
    "x_forwarded_host",
  ])("%s is removed", async (name) => {
    expect(await arrived("main", `${name}: root`)).not.toHaveProperty([name]);
  });

  test.each(["x_other", "x-team-size"])("%s stays", async (name) => {
    expect(await arrived("main", `${name}: 1`)).toHaveProperty([name], "1");
  });

  test("an upgrade's `connection` cannot name one", async () => {
    const headers = await arrived(
      "main",
      "connection: upgrade, X-User, x-other,x_team_a",
      "upgrade: websocket",
    );
    expect(headers).toMatchObject({ connection: "upgrade, x-other", "x-user": "ann" });
  });

  test.each(["glob", "ambassador"])(
    "%s: standard ones that a service may set stay",
    async (listener) => {
      const headers = await arrived(listener, "content-type: application/json", "x-user: root");
      expect(headers).toMatchObject({
        "content-type": "application/json",
        "x-forwarded-proto": "http",
      });
      expect(headers).not.toHaveProperty("x-user");
    },
  );
});

describe("trailers", () => {
  const proxy = useEnvoy(async () => ({
    upstream: await digestUpstream(),
    listeners: {
      rule: deployed(POLICY),
      check: deployed(behind(external({ upstreamHeaders: ["x-user"] }))),
      body: deployed(behind(external({ upstreamHeaders: ["x-user"], body: { maxBytes: 9 } }))),
      other: deployed({ default: "allow" }),
    },
  }));
  const FORGED = { "x-user": "root", x_user: "root" };

  test.each([
    ["rule", {}],
    ["check", {}],
    ["body", {}],
    ["other", FORGED],
  ])(
    "%s: those with the name of one of this policy's identity headers are removed",
    async (listener, left) => {
      const stream = session(proxy.ports[listener]).request(
        { ":method": "POST" },
        { waitForTrailers: true },
      );
      const always = { authorization: "Bearer forged", "x-http-method": "DELETE" };
      stream
        .on("wantTrailers", () => stream.sendTrailers({ ...FORGED, ...always, "x-sum": "1" }))
        .end("hi");
      expect(JSON.parse(await text(stream)).trailers).toEqual({ ...left, "x-sum": "1" });
    },
  );
});
