import { findEnvoy } from "../../src/local/find-envoy.js";

export default async function () {
  process.env.ENVOY_BIN = await findEnvoy((message) => console.error(`celgate: ${message}`));
}
