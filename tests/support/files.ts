import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";

/** A folder that lasts as long as the test file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "celgate-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  const write = (name, content, mode) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content, { mode });
    return path(name);
  };
  return { folder, path, write };
}

/** A key and a certificate, signed by `issuer` or else by itself. */
export function certificate({ path }, name, { issuer, altNames } = {}) {
  const made = { key: path(`${name}.key`), cert: path(`${name}.crt`) };
  const key = [
    "-newkey",
    "ec",
    "-pkeyopt",
    "ec_paramgen_curve:P-256",
    "-nodes",
    "-keyout",
    made.key,
  ];
  const signing = issuer
    ? ["-CA", issuer.cert, "-CAkey", issuer.key, "-addext", `subjectAltName=${altNames}`]
    : [];
  execFileSync(
    "openssl",
    [
      "req",
      "-x509",
      "-days",
      "2",
      "-subj",
      `/O=shop/CN=${name}`,
      "-out",
      made.cert,
      ...key,
      ...signing,
    ],
    { stdio: "ignore" },
  );
  return made;
}
