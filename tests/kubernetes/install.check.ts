// The step that needs the network.
import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { istiodProgram, newerExtensionDefinitions } from "../hosts/programs.js";
import { hasKubernetes } from "../support/kubernetes.js";

test("Kubernetes and istiod are installed", () => {
  expect([
    hasKubernetes(),
    [istiodProgram(), ...newerExtensionDefinitions()].every(existsSync),
  ]).toEqual([true, true]);
}, 3_600_000);
