// Each page's commands, in their order. The page on the native host is followed in tests/native.
import { symlinkSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "vitest";
import { scratch } from "../support/files.js";
import { hasKubernetes } from "../support/kubernetes.js";
import { blocksOf, follow, hasCommands, PAGES } from "../support/manual.js";
import { optionalProgram } from "../support/programs.js";

const files = scratch();
const withPolicy = (reader) => reader.copy("examples/quickstart/policy.yaml", "policy.yaml");

/** What a page expects its reader to have. Any other page gets a policy.yaml. */
const GIVEN = {
  "README.md": (reader) => reader.copy("examples/quickstart"),
  "docs/tutorial.md": () => {},
  "docs/deploy.md": (reader) => {
    withPolicy(reader);
    reader.copy("envoy");
    symlinkSync(resolve("build"), `${reader.folder}/build`);
  },
  "docs/kubernetes.md": (reader) => reader.copy("charts"),
  "docs/ambassador.md": (reader) => {
    reader.copy("examples/ambassador/manifests.yaml", "ambassador.yaml");
    reader.write("secrets.yaml", "{apiVersion: v1, kind: Secret, metadata: {name: keys}}");
  },
  "docs/migrating.md": (reader) => {
    reader.write("security.yaml", blocksOf("docs/migrating.md")[0].text);
    reader.write(
      "mesh.yaml",
      "{apiVersion: v1, kind: ConfigMap, metadata: {name: istio, namespace: istio-system}, data: {mesh: 'trustDomain: cluster.local'}}",
    );
  },
  "docs/testing.md": (reader) => {
    reader.copy("templates/api", "policy");
    const git = "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
    reader.succeed(
      `git init && git add policy && ${git} commit -m Add && git update-ref refs/remotes/origin/main HEAD`,
    );
  },
};

const hasPrograms =
  optionalProgram("htpasswd") && optionalProgram("docker-registry") && hasKubernetes();

test
  .skipIf(!hasPrograms)
  .each(PAGES.filter((page) => hasCommands(page) && page !== "docs/native.md"))(
  "the commands of %s do what it says",
  (page) => follow(page, files, GIVEN[page] ?? withPolicy),
  240_000,
);
