// A policy with the usual kinds of rule, on which the browser can optimize the compiler's code.
import { type State, stateSchema } from "./state.js";

/** Few enough that a keystroke does not wait long behind one round. */
const PAIRS = 6;

export function warmUpState(round: number): State {
  const rules = Array.from(
    { length: PAIRS },
    (_, i) => `
  - name: route-${i}
    match: GET /a${i}/{id}
    expr: 'params.id == auth.subject && "s${round}" in auth.scopes'
    action: allow
    headers: {x-user: auth.subject}
  - expr: request.url_path.startsWith("/b${i}/") && request.method in ["GET", "HEAD"] && headers["x-a"] == "b"
    action: allow`,
  );
  const text = `filters: {users: {jwt: {issuer: "https://id.example.com", audience: shop}}}
authenticate: [users]
rules:${rules.join("")}`;
  return stateSchema.parse({
    files: [{ name: "policy.yaml", text }],
    url: "/a1/ann",
    standIns: "users: {claims: {sub: ann}}",
  });
}
