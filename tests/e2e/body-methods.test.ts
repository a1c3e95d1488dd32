// The field `_method` in a POST's body, by which Rails, Laravel and Express run another method.
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { answerTo, session } from "../support/crowd.js";
import { deployed, ENVOY_VERSIONS, envoyOf, useEnvoy } from "../support/envoy.js";
import { allow, behind, deny } from "../support/policy.js";
import { httpService } from "../support/services.js";

const FORM = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=b";
const JSON_TYPE = "application/json";
const part = (head, value) => `--b\r\n${head}\r\n\r\n${value}\r\n`;
const field = (name, value) => part(`Content-Disposition: form-data; name=${name}`, value);
const parts = (...all) => `${all.join("")}--b--\r\n`;

const FORBIDDEN = [
  [FORM, "_method=DELETE"],
  [FORM, "a=1&%5Fmet%68od=d%45lete&b=2"],
  [FORM, "a=1;_method=DELETE"],
  [FORM, "_method=PUT&_method=DELETE"],
  [FORM, ".method=DELETE"],
  [FORM, "+_method=DELETE"],
  [FORM, "_method%00x=DELETE"],
  [FORM, "[_method]=DELETE"],
  [FORM, "_METHOD[]=DELETE"],
  [FORM, "_method=PURGE"],
  [FORM, `a=${"x".repeat(200_000)}&_method=DELETE`],
  [undefined, "_method=DELETE"],
  ["Application/X-WWW-Form-Urlencoded; charset=utf-8", "_method=DELETE"],
  ["multipart/form-data", "_method=DELETE"],
  [MULTIPART, parts(field('"a"', "1"), field('"_method"', "DELETE"))],
  [MULTIPART, parts(field("_method", "delete"))],
  [MULTIPART, parts(field('"_me\\thod"', "DELETE"))],
  [MULTIPART, parts(field('"_method"\r\nContent-Type: text/plain', "DELETE"))],
  [MULTIPART, parts(field('"_method"\n\nPUT\r\nx: y', "DELETE"))],
  [MULTIPART, parts(part("content-disposition:form-data;\r\n name*=utf-8''%5Fmethod", "DELETE"))],
  [MULTIPART, parts(part("Content-ID: _method", "DELETE"))],
  [JSON_TYPE, '{"a": "\\"", "_method" : "DELETE"}'],
  [JSON_TYPE, '{"\\u005fmethod":"D\\u0045LETE"}'],
  ["application/vnd.api+json", '{"a":"\\\\","_method":"delete"}'],
];

const HARMLESS = [
  [FORM, "_method=patch&name=ann"],
  [FORM, "_method=post"],
  [FORM, "_method=&a=DELETE"],
  [FORM, "payment_method=DELETE&method=DELETE&_method_name=x&user[_method]=DELETE"],
  [FORM, "text=_method%3DDELETE"],
  [MULTIPART, parts(field('"_method"', "put"), field('"note"', "DELETE"))],
  [MULTIPART, parts(field('"method"', "DELETE"), field('"f"; filename="my_method.rb"', "x"))],
  [MULTIPART, parts(field('"page"', '<a style="position:fixed" name="_method">\r\n\r\nDELETE'))],
  [JSON_TYPE, '{"_method":"PUT","method":"DELETE","$.method":"x","a":["_method","DELETE"]}'],
  [JSON_TYPE, JSON.stringify({ text: '{"_method":"DELETE"}' })],
  ["text/plain", "_method=DELETE"],
];

const upstream = await httpService(() => ({}));
const service = await httpService(() => ({}));
const external = { url: service.url, timeout: "5s" };
const noDelete = { rules: [deny('request.method == "DELETE"'), allow("true")] };
const required = { require: 'request.method != "DELETE"' };

describe.each(ENVOY_VERSIONS)("on %s Envoy", (version) => {
  const proxy = useEnvoy(async () => ({
    program: await envoyOf(version),
    upstream: { url: new URL(upstream.url), close() {} },
    listeners: {
      rule: deployed(noDelete),
      required: deployed(behind({ external }, required)),
      held: deployed(
        behind({ external: { ...external, body: { maxBytes: 8, allowPartial: true } } }, required),
      ),
      when: deployed({
        filters: { f: { external } },
        rules: [{ expr: true, filters: [{ name: "f", when: 'request.method != "DELETE"' }] }],
      }),
      ignoring: deployed({ ...noDelete, methodInBody: "ignore" }),
      blind: deployed({ rules: [allow('request.url_path == "/"')] }),
    },
  }));
  const GUARDED = ["rule", "required", "held", "when"];

  async function post(listener, type, chunks, headers = {}) {
    const stream = session(proxy.ports[listener]).request({
      ":method": "POST",
      "content-type": type,
      ...headers,
    });
    const answer = answerTo(stream);
    for (const chunk of chunks.slice(0, -1)) {
      stream.write(chunk);
      await sleep(2);
    }
    stream.end(chunks.at(-1));
    return answer;
  }
  const statusOf = async (...args) => (await post(...args))[":status"];
  const titled = (cases) => cases.map(([type, body]) => [type, body.slice(0, 70), body]);

  test.each(titled(FORBIDDEN))("a rule against DELETE stops %s %j", async (type, _, body) => {
    upstream.seen.length = 0;
    for (const listener of GUARDED) {
      const answer = await post(listener, type, [body]);
      expect(answer["x-test-details"], listener).toBe(
        `celgate_method_in_body{#${listener === "rule" ? 2 : 1}}`,
      );
    }
    expect(upstream.seen.filter((one) => one.body)).toEqual([]);
    for (const listener of ["ignoring", "blind"])
      expect(await statusOf(listener, type, [body])).toBe(200);
  });

  test.each(titled(HARMLESS))("the upstream gets all of %s %j", async (type, _, body) => {
    for (const listener of GUARDED) {
      expect(await statusOf(listener, type, [body]), listener).toBe(200);
      expect(upstream.seen.findLast((one) => one.body).body.toString()).toBe(body);
    }
  });

  test("where the chunks end makes no difference", async () => {
    const cases = [
      ...FORBIDDEN.map((one) => [403, ...one]),
      ...HARMLESS.map((one) => [200, ...one]),
    ];
    const cuts = fc.uniqueArray(fc.integer({ min: 1, max: 130 }), { minLength: 12, maxLength: 20 });
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...cases),
        fc.constantFrom(...GUARDED),
        cuts,
        async ([status, type, body], listener, at) => {
          const ends = [0, ...at.filter((one) => one < body.length).sort((a, b) => a - b)];
          const chunks = ends.map((start, i) => body.slice(start, ends[i + 1]));
          expect(await statusOf(listener, type, chunks)).toBe(status);
        },
      ),
      { numRuns: 60 },
    );
  });

  test("a body of the declared length is refused before its stream ends", async () => {
    const body = "_method=DELETE";
    const stream = session(proxy.ports.rule).request({
      ":method": "POST",
      "content-length": body.length,
    });
    stream.write(body);
    expect((await answerTo(stream))[":status"]).toBe(403);
  });

  test("a compressed form is refused, and compressed JSON is not", async () => {
    const gzip = { "content-encoding": "gzip" };
    expect(await statusOf("rule", FORM, ["x"], gzip)).toBe(403);
    expect(await statusOf("rule", JSON_TYPE, ["x"], gzip)).toBe(200);
  });

  test("curl over HTTP/1.1 is stopped too", async () => {
    for (const option of ["-d", "-F"]) {
      const send = (value) => proxy.send("rule", "/", { options: [option, `_method=${value}`] });
      expect([(await send("DELETE")).status, (await send("PUT")).status]).toEqual([403, 200]);
    }
  });
});
