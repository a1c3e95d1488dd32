// What the conformance suite leaves out, against Node's own implementations where it has one.
import { BlockList, isIP, SocketAddress } from "node:net";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Kind } from "../../../assembly/format/program.js";
import { evaluate, plain, quote, runs } from "../../support/cel.js";

const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
const literal = (number) => `(${Object.is(number, -0) ? "-" : ""}${number.toExponential()})`;

describe("doubles", () => {
  test("are parsed with correct rounding", () => {
    const digits = (maxLength) =>
      fc.string({ unit: fc.constantFrom(..."0123456789"), minLength: 1, maxLength, size: "max" });
    const texts = fc
      .tuple(digits(20), digits(30), fc.integer({ min: -345, max: 300 }))
      .map(([whole, fraction, power]) => `${whole}.${fraction}e${power}`);
    const examples = [
      ["9007199254740993"],
      [`9007199254740993.${"0".repeat(900)}1`],
      ["2.4703282292062327e-324"],
      ["2.4703282292062328e-324"],
      ["1.7976931348623158e308"],
      ["1.7976931348623159e308"],
      ["2.2250738585072011e-308"],
    ];
    fc.assert(
      fc.property(texts, (text) => {
        expect(evaluate(`double("${text}")`).value).toBe(
          Number.isFinite(Number(text)) ? Number(text) : undefined,
        );
      }),
      { ...runs(1000), examples },
    );
  });

  test("are written so that they read back, and to any precision", () => {
    fc.assert(
      fc.property(finite, fc.integer({ min: 17, max: 40 }), (number, precision) => {
        expect(Number(plain(`string(${literal(number)})`))).toBe(number);
        expect(Number(plain(`"%s".format([${literal(number)}])`))).toBe(number);
        expect(Number(plain(`"%.${precision}e".format([${literal(number)}])`))).toBe(number);
      }),
      runs(500),
    );
  });
});

describe("time", () => {
  const millisecond = fc.integer({
    min: Date.parse("0001-01-01T00:00:00Z"),
    max: Date.parse("9999-12-31T23:59:59Z"),
  });

  test("the calendar agrees with Date", () => {
    fc.assert(
      fc.property(millisecond, (time) => {
        const date = new Date(time);
        const fields = plain(
          `cel.bind(t, timestamp("${date.toISOString()}"), [int(t), t.getFullYear(), t.getMonth(), t.getDate(), t.getDayOfWeek(), t.getMilliseconds(), dyn(t)])`,
        );
        const text = date.toISOString().replace(/\.?0*Z$/, "Z");
        expect(fields).toEqual([
          Math.floor(time / 1000),
          date.getUTCFullYear(),
          date.getUTCMonth(),
          date.getUTCDate(),
          date.getUTCDay(),
          date.getUTCMilliseconds(),
          text,
        ]);
      }),
      runs(500),
    );
  });

  test.each([
    "Europe/Paris",
    "America/Sao_Paulo",
    "Australia/Lord_Howe",
    "Africa/Casablanca",
    "Pacific/Apia",
  ])("%s agrees with Intl", (timeZone) => {
    const format = new Intl.DateTimeFormat("en-GB", {
      timeZone,
      day: "numeric",
      hour: "numeric",
      minute: "numeric",
    });
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 4_102_444_799 }), (second) => {
        const expected = format
          .format(second * 1000)
          .match(/\d+/g)
          .map(Number);
        expect(
          plain(
            `[${["Date", "Hours", "Minutes"].map((field) => `timestamp(${second}).get${field}("${timeZone}")`)}]`,
          ),
        ).toEqual(expected);
      }),
      runs(200),
    );
  });
});

describe("addresses", () => {
  const unmapped = fc
    .oneof(fc.ipV4(), fc.ipV6())
    .filter(
      (text) =>
        !/^::(ffff:|\d+\.)/.test(
          new SocketAddress({ address: text, family: `ipv${isIP(text)}` }).address,
        ),
    );

  test("are recognized as Node recognizes them", () => {
    const noise = fc.string({
      unit: fc.constantFrom("1", "0", "25", "6", "a", ":", "::", ".", "1.2.3.4", "1:2:3:"),
      maxLength: 9,
    });
    fc.assert(
      fc.property(fc.oneof(noise, unmapped), (text) => {
        expect(plain(`isIP(${quote(text)})`)).toBe(isIP(text) !== 0);
      }),
      runs(2000),
    );
  });

  test("print canonically, and lie in the ranges that Node puts them in", () => {
    fc.assert(
      fc.property(unmapped, unmapped, fc.nat(12), (a, b, length) => {
        const family = `ipv${isIP(a)}`;
        const range = new BlockList();
        range.addSubnet(a, length, family);
        expect(plain(`[dyn(ip("${a}")), cidr("${a}/${length}").containsIP("${b}")]`)).toEqual([
          new SocketAddress({ address: a, family }).address,
          isIP(a) === isIP(b) && range.check(b, family),
        ]);
      }),
      runs(500),
    );
  });
});

test("base64 agrees with Buffer", () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      const text = Buffer.from(bytes).toString("base64");
      expect(evaluate(`base64.decode("${text.replaceAll("=", "")}")`)).toEqual({
        kind: Kind.Bytes,
        value: bytes,
      });
      expect(plain(`base64.encode(base64.decode("${text}"))`)).toBe(text);
    }),
  );
});

test.each([
  ['timestamp("2026-03-29T00:59:59Z").getHours("Europe/Paris")', 1],
  ['timestamp("2026-03-29T01:00:00Z").getHours("Europe/Paris")', 3],
  ['timestamp("1969-12-31T23:59:59Z").getHours("Europe/Paris")', "error"],
  ['timestamp("2100-01-01T00:00:00Z").getHours("Europe/Paris")', "error"],
  ['timestamp("0001-01-01T00:00:00Z").getFullYear("-01:00")', 0],
  ['timestamp("2023-02-29T00:00:00Z")', "error"],
  ['duration("1h30m0.5s") + duration("-1.5µs")', "5400.4999985s"],
  ['duration("1d")', "error"],
  [
    "[string(1e6), string(123456.0), string(0.00001), string(1.0 / 0.0)]",
    ["1e+06", "123456", "1e-05", "+Inf"],
  ],
  [
    "[3, 1, 2].sort() + [1, 1, 2].distinct() + [[4], [5]].flatten() + lists.range(2).reverse()",
    [1, 2, 3, 1, 2, 4, 5, 1, 0],
  ],
  ["[1, [2, [3, [4]]]].flatten(2)", [1, 2, 3, [4]]],
  ["[[1]].flatten(-1)", "error"],
  ['[1, "b"].sort()', "error"],
  ['["bb", "a", "cc", "d"].sortBy(s, size(s))', ["a", "d", "bb", "cc"]],
  ["(lists.range(30) + lists.range(30).map(i, dyn(double(i)))).distinct().size()", 30],
  [
    "[[1, 2, 3].slice(1, 3), [[1, 2].first().value(), [1, 2].last().value(), [].first().orValue(9)]]",
    [
      [2, 3],
      [1, 2, 9],
    ],
  ],
  ["[1].slice(0, 2)", "error"],
  ['"%s".format([1, 2])', "error"],
  ['["abc".lastIndexOf("c", 3), "abc".lastIndexOf("c", 2), "abc".lastIndexOf("", 3)]', [-1, 2, 3]],
  ['[cidr("10.0.0.0/8").isMask(), cidr("10.0.0.1/8").isMask()]', [true, false]],
  [
    "[sets.contains([1, 2.0, 3u], [1.0, 2u]), sets.equivalent([1], [1, 1]), sets.intersects([1], [])]",
    [true, true, false],
  ],
  ["optional.unwrap([optional.of(1), optional.none()])", [1]],
  ['{"a": 1, "b": 2}.transformMapEntry(k, v, {v: k})', { 1: "a", 2: "b" }],
  ["[1, 1].transformMapEntry(i, v, {v: i})", "error"],
  [
    '["añb".reverse(), "ab".replace("", "-"), "a,b,".split(",").join("|"), "añ".split("").join("|"), " ".trim()]',
    ["bña", "-a-b-", "a|b|", "a|ñ", ""],
  ],
  ["[math.sqrt(81), math.round(0.49999999999999994)]", [9, 0]],
  ["cel.bind(x, 1 / 0, true || x == 1)", true],
  [
    "[1, 2].map(x, [10, 20].map(y, x + y).map(x, x + 1))",
    [
      [12, 22],
      [13, 23],
    ],
  ],
  ['cidr("192.168.1.5/23").masked()', "192.168.0.0/23"],
  [
    '[cidr("10.0.0.0/8").containsCIDR("10.1.0.0/16"), cidr("10.0.0.0/16").containsCIDR("10.0.0.0/8"), cidr("::/0").containsIP("1.2.3.4")]',
    [true, false, false],
  ],
  [
    '[ip("::1").isLoopback(), ip("fe80::1").isLinkLocalUnicast(), ip("224.0.0.1").isLinkLocalMulticast(), ip("10.0.0.1").isGlobalUnicast(), ip("0.0.0.0").isUnspecified()]',
    [true, true, true, true, true],
  ],
  [
    '[ip.isCanonical("2001:db8::1"), ip.isCanonical("2001:DB8::1"), isCIDR("1.2.3.4/33"), isCIDR("1.2.3.4/08"), isIP("fe80::1%eth0"), isIP("::ffff:1.2.3.4")]',
    [true, false, false, false, false, false],
  ],
  ['cidr("10.0.0.0/8").containsIP("::ffff:10.0.0.1")', "error"],
  ["lists.range(9223372036854775807)", "error"],
  ["lists.range(2000).map(a, lists.range(2000).map(b, a + b)).size()", "error"],
])("%s", (text, expected) => {
  expect(plain(text)).toEqual(expected);
});
