import { execFile } from "node:child_process";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { SignJWT } from "jose";
import { describe, expect, test } from "vitest";
import { imageOf } from "../../../src/image/image.js";
import { modulePath } from "../../../src/node/platform.js";
import { cli } from "../../support/cli.js";
import { certificate, scratch } from "../../support/files.js";
import { optionalProgram } from "../../support/programs.js";
import { startRegistry } from "../../support/registry.js";
import { httpService, sha256 } from "../../support/services.js";

const files = scratch();
const run = promisify(execFile);
const BASIC = btoa("alice:open sesame");
const HTPASSWD = "alice:$2b$04$abcdefghijklmnopqrstuu/LVz6MZlItEy42I2juLihZ66HnQx/cy";

const signing = certificate(files, "tokens");
const tokenServer = await httpService(async ({ headers, path, body }) => {
  const query = new URLSearchParams(body.length ? String(body) : path.split("?")[1]);
  if (headers.authorization !== `Basic ${BASIC}` && query.get("refresh_token") !== "refresh")
    return { status: 401 };
  const [type, name, actions] = query.get("scope").split(":");
  const token = await new SignJWT({
    iss: "tokens",
    aud: query.get("service"),
    access: [{ type, name, actions: actions.split(",") }],
  })
    .setProtectedHeader({
      alg: "ES256",
      x5c: [new X509Certificate(readFileSync(signing.cert)).raw.toString("base64")],
    })
    .setExpirationTime("5m")
    .sign(createPrivateKey(readFileSync(signing.key)));
  return { body: JSON.stringify({ token }) };
});

function pushWith(host, config) {
  files.write("docker/config.json", JSON.stringify(config));
  const env = {
    ...process.env,
    DOCKER_CONFIG: files.path("docker"),
    PATH: `${files.path("bin")}:${process.env.PATH}`,
  };
  return cli(["image", "--push", `${host}/team/celgate:v1`], { env });
}

/** The digest that skopeo finds, and that of the module which tar then unpacks. */
async function readBack(source, ...flags) {
  const folder = files.path("copy");
  await run("skopeo", ["--insecure-policy", "copy", ...flags, source, `dir:${folder}`]);
  const manifest = readFileSync(`${folder}/manifest.json`);
  const layer = `${folder}/${JSON.parse(manifest).layers.at(-1).digest.slice("sha256:".length)}`;
  const { stdout } = await run("tar", ["-xzOf", layer, "plugin.wasm"], { encoding: "buffer" });
  return [`sha256:${sha256(manifest)}\n`, sha256(stdout)];
}

const moduleDigest = sha256(readFileSync(modulePath("celgate.wasm")));

test("an image's digest depends on the module alone", () => {
  expect(imageOf(Buffer.alloc(70_000, "wasm")).manifest.digest).toMatchInlineSnapshot(
    `"sha256:96abf8af0b9d1c19048cb6c0e6b52d76a5427ff44da7c0902322edf95bc2945e"`,
  );
});

test("a folder with something else in it is left alone", async () => {
  files.write("taken/notes.txt", "mine");
  expect(await cli(["image", "-o", files.path("taken")])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("holds something else"),
  });
});

describe.skipIf(!optionalProgram("skopeo") || !optionalProgram("docker-registry"))(
  "skopeo reads back",
  () => {
    test("a layout, also one that was written twice", async () => {
      await cli(["image"], { cwd: files.folder });
      const { stdout } = await cli(["image"], { cwd: files.folder });
      expect(await readBack(`oci:${files.path("celgate-image")}`)).toEqual([stdout, moduleDigest]);
    });

    test("a push with a password, whose digest `render` pins", async () => {
      const host = await startRegistry(files, {
        htpasswd: { realm: "test", path: files.write("htpasswd", HTPASSWD) },
      });
      expect((await pushWith(host, {})).stderr).toBe(
        `celgate: ${host} wants credentials that allow this push; run \`docker login ${host}\`\n`,
      );
      const { stdout } = await pushWith(host, { auths: { [host]: { auth: BASIC } } });
      const url = `${host}/team/celgate:v1`;
      expect(
        await readBack(`docker://${url}`, "--src-tls-verify=false", "--src-creds", atob(BASIC)),
      ).toEqual([stdout, moduleDigest]);
      expect(
        (await cli(["render", "istio", "examples/quickstart", "--module", url])).stdout,
      ).toContain(stdout.replace(":", ": "));
    });

    test("a push with a token, from a credential helper or a refresh token", async () => {
      const host = await startRegistry(files, {
        token: {
          realm: tokenServer.url,
          service: "registry",
          issuer: "tokens",
          rootcertbundle: signing.cert,
        },
      });
      files.write(
        "bin/docker-credential-test",
        `#!/bin/sh\n[ "$(cat)" = ${host} ] && echo '{"Username":"alice","Secret":"open sesame"}'`,
        0o755,
      );
      const { stdout } = await pushWith(host, { credsStore: "test" });
      expect(
        await readBack(
          `docker://${host}/team/celgate:v1`,
          "--src-tls-verify=false",
          "--src-creds",
          atob(BASIC),
        ),
      ).toEqual([stdout, moduleDigest]);
      expect(
        await pushWith(host, { auths: { [host]: { identitytoken: "refresh" } } }),
      ).toMatchObject({ code: 0, stdout });
      expect((await pushWith(host, { credHelpers: { [host]: "absent" } })).stderr).toContain(
        "cannot run docker-credential-absent",
      );
      const failing = async (message) => {
        files.write("bin/docker-credential-sad", `#!/bin/sh\necho ${message}; exit 1`, 0o755);
        return (await pushWith(host, { credsStore: "sad" })).stderr;
      };
      expect(await failing("the keychain is locked")).toContain(
        `docker-credential-sad failed for ${host}: the keychain is locked`,
      );
      expect(await failing("credentials not found in native keychain")).toContain("docker login");
    });
  },
);
