// Stands in for an identity provider: node token.js SUBJECT [SCOPE…]
import { createHmac } from "node:crypto";

const [sub, ...scopes] = process.argv.slice(2);
const key = process.env.SHOP_JWT_KEY;
if (!sub || !key) {
  console.error("set SHOP_JWT_KEY, and run: node token.js SUBJECT [SCOPE…]");
  process.exit(2);
}

const inAnHour = Math.floor(Date.now() / 1000) + 3600;
const claims = {
  iss: "https://id.example.com",
  aud: "shop",
  exp: inAnHour,
  sub,
  scope: scopes.join(" "),
};
const text = [{ alg: "HS256" }, claims]
  .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
  .join(".");
console.log(`${text}.${createHmac("sha256", key).update(text).digest("base64url")}`);
