import { test } from "vitest";
import { scratch } from "../support/files.js";
import { follow } from "../support/manual.js";

const files = scratch();

test("the commands of docs/native.md do what it says", () =>
  follow("docs/native.md", files, (reader) =>
    reader.copy("examples/quickstart/policy.yaml", "policy.yaml"),
  ));
