// npm run demo:login: a provider, a small site, and `celgate run` in front of the site.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { escapeHtml, page } from "./page.js";
import { demoProvider } from "./provider.js";

const ISSUER = new URL("http://127.0.0.1:10003");
const SITE = "http://localhost:10000";

const secret = randomUUID();
const provider = demoProvider(ISSUER.origin, {
  clients: [
    {
      client_id: "shop",
      client_secret: secret,
      grant_types: ["authorization_code", "refresh_token"],
      redirect_uris: [`${SITE}/.celgate/sso/callback`],
      post_logout_redirect_uris: [`${SITE}/`],
    },
  ],
}).listen(Number(ISSUER.port), ISSUER.hostname);

const site = createServer(({ url, headers }, response) => {
  const who = headers["x-user"]
    ? `celgate says that you are <b>${escapeHtml(headers["x-user"])}</b>.`
    : "This page is open to all.";
  const links =
    '<a href="/">Front page</a><a href="/orders">Orders</a><a href="/admin">Admin</a><a href="/.celgate/sso/logout">Sign out</a>';
  response.writeHead(200, { "content-type": "text/html", "cache-control": "no-store" });
  response.end(
    page("Demo shop", `<p>This is <code>${escapeHtml(url)}</code>. ${who}</p><nav>${links}</nav>`),
  );
}).listen(0, ISSUER.hostname);

await Promise.all([once(provider, "listening"), once(site, "listening")]).catch((error) => {
  console.error(`celgate: the demo cannot start: ${error.message}`);
  process.exit(1);
});

const [command, policy] = ["../../build/dist/celgate.js", "policy.yaml"].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const upstream = `http://${ISSUER.hostname}:${site.address().port}`;
const celgate = spawn(process.execPath, [command, "run", policy, "--upstream", upstream], {
  env: { ...process.env, SHOP_SECRET: secret },
  stdio: ["ignore", "pipe", "inherit"],
});
celgate.stdout.once("data", () => console.log(`Open ${SITE} in a browser. Ctrl-C stops the demo.`));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => celgate.kill(signal));
const [code] = await once(celgate, "exit");
process.exit(code ?? 1);
