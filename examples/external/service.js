// The smallest ext_authz service: 200 allows, and anything else goes to the client.
import { createServer } from "node:http";

const server = createServer((request, response) => {
  if (request.headers["x-tenant"] === "acme") response.writeHead(200, { "x-plan": "gold" }).end();
  else response.writeHead(402).end("no subscription\n");
});

server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () =>
  console.log(`listening on port ${server.address().port}`),
);
