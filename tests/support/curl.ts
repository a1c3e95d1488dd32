import { spawn } from "node:child_process";
import { once } from "node:events";
import { buffer } from "node:stream/consumers";

export const PROTOCOLS = ["http1.1", "http2-prior-knowledge"];

/**
 * Sends the target and headers exactly as given, repeats included. Each of their characters stands
 * for one byte.
 */
export async function curl(
  origin,
  target,
  { protocol = "http1.1", method, headers = [], options = [] } = {},
) {
  const settings = [
    ["url", `${origin}/`],
    ["request-target", target],
    ...(method ? [["request", method]] : []),
    ...headers.map((line) => ["header", line]),
  ];
  const child = spawn("curl", [
    "-sS",
    "-i",
    "--noproxy",
    "*",
    "-m",
    "20",
    `--${protocol}`,
    "-K",
    "-",
    ...options,
  ]);
  child.stdin.end(
    Buffer.from(
      settings.map(([name, value]) => `${name} = "${value.replace(/["\\]/g, "\\$&")}"\n`).join(""),
      "latin1",
    ),
  );
  const [output, error] = await Promise.all([
    buffer(child.stdout),
    buffer(child.stderr),
    once(child, "close"),
  ]);
  const [head, ...rest] = output
    .toString()
    .replace(/^HTTP\/\S+ 100 .*\r\n\r\n/, "")
    .split("\r\n\r\n");
  const [statusLine, ...lines] = head.split("\r\n");
  const pairs = lines.map((line) => [
    line.slice(0, line.indexOf(":")).toLowerCase(),
    line.slice(line.indexOf(":") + 1).trim(),
  ]);
  const body = rest.join("\r\n\r\n");
  return {
    status: Number(statusLine.split(" ")[1] ?? 0),
    headers: Object.fromEntries(pairs),
    pairs,
    body,
    error: error.toString(),
    /** Envoy's response code details, which the test listener adds to a local reply. */
    details: Object.fromEntries(pairs)["x-test-details"],
    /** What the echo upstream received. */
    get upstream() {
      return JSON.parse(body);
    },
  };
}
