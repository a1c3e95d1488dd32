// A client that follows redirects and keeps cookies. Every *.localhost name leads to one Envoy.
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { CookieJar } from "tough-cookie";

const MAX_REDIRECTS = 20;
const NAVIGATION = { accept: "text/html", "sec-fetch-mode": "navigate" };

export class Browser {
  jar = new CookieJar(undefined, { rejectPublicSuffixes: false });
  /** Each URL that it has asked for. */
  history = [];

  constructor(port) {
    this.port = port;
  }

  async send(address, { method = "GET", headers = {}, form, json, target } = {}) {
    const url = new URL(address);
    const cookie = await this.jar.getCookieString(url.href);
    const sent = request({
      host: "127.0.0.1",
      port: url.port || this.port,
      path: target ?? url.pathname + url.search,
      method: form || json ? "POST" : method,
      agent: false,
      maxHeaderSize: 128 << 10,
      headers: {
        host: url.host,
        ...(cookie && { cookie }),
        ...(form && { "content-type": "application/x-www-form-urlencoded" }),
        ...(json && { "content-type": "application/json" }),
        ...headers,
      },
    });
    this.history.push(url.href);
    const [response] = await once(
      sent.end(form ? String(new URLSearchParams(form)) : JSON.stringify(json)),
      "response",
    );
    const cookies = response.headers["set-cookie"] ?? [];
    for (const line of cookies) await this.jar.setCookie(line, url.href);
    const body = await text(response);
    const { location } = response.headers;
    return {
      url: url.href,
      status: response.statusCode,
      headers: response.headers,
      location: location && new URL(location, url).href,
      cookies,
      body,
      get upstream() {
        return JSON.parse(body);
      },
    };
  }

  navigate(url, options = {}) {
    return this.send(url, { ...options, headers: { ...NAVIGATION, ...options.headers } });
  }

  /** Follows redirects, and says who it is at the provider. With `until`, gives the first URL that matches. */
  async visit(url, { user = "alice", until, ...options } = {}) {
    let reply = await this.navigate(url, options);
    for (let redirects = 0; redirects < MAX_REDIRECTS; redirects++) {
      const refresh = /content="0;url=([^"]*)"/.exec(reply.body)?.[1].replaceAll("&#38;", "&");
      const next = reply.location ?? refresh;
      const asks = reply.body.includes("Who are you?");
      if (next && until?.test(next)) return next;
      if (!next && !asks) return reply;
      if (!reply.location) redirects = 0;
      reply = await (next ? this.navigate(next) : this.navigate(reply.url, { form: { user } }));
    }
    throw new Error(`too many redirects:\n${this.history.join("\n")}`);
  }

  cookie(url, name) {
    return this.jar.getCookiesSync(url).find(({ key }) => key === name)?.value;
  }
}
