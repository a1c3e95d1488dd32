// node peer.js PORT JWKS: a key server, and an ext_authz service that admits the user alice.
import { createServer } from "node:http";

const [port, jwks] = process.argv.slice(2);

createServer({ keepAliveTimeout: 0 }, ({ url, headers }, response) => {
  const admitted = url === "/jwks" || headers.authorization === "alice";
  const answer = () => response.writeHead(admitted ? 200 : 403).end(url === "/jwks" ? jwks : "");
  if (url.endsWith("/slow")) setTimeout(answer, 50);
  else answer();
}).listen(Number(port), "127.0.0.1", () => console.log("listening"));
