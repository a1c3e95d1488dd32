// node provider.js PORT JWKS: a real OpenID provider, whose signing key outlasts a restart.
import { demoProvider } from "../../examples/login/provider.js";

const [port, jwks] = process.argv.slice(2);

demoProvider(`http://127.0.0.1:${port}`, {
  jwks: JSON.parse(jwks),
  clients: [
    {
      client_id: "robot",
      client_secret: "right",
      grant_types: ["client_credentials"],
      redirect_uris: [],
      response_types: [],
    },
  ],
  ttl: { ClientCredentials: 2 },
  features: {
    clientCredentials: { enabled: true },
    resourceIndicators: {
      defaultResource: () => "urn:api",
      getResourceServerInfo: () => ({ audience: "api", scope: "", accessTokenFormat: "jwt" }),
    },
  },
}).listen(Number(port), "127.0.0.1", () => console.log("listening"));
