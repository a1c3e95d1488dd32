import { collectionOf } from "../../assembly/cel/collection";
import { parseJson } from "../../assembly/cel/json";
import { decodeStruct } from "../../assembly/cel/struct";
import { Value } from "../../assembly/cel/value";
import { Kind } from "../../assembly/format/program";
import { exhausted } from "../../assembly/memory/budget";
import { between, literal, sizeOf } from "../../assembly/memory/slice";
import { crc32 } from "../../assembly/wire/crc32";
import { HeaderList } from "../../assembly/wire/header-list";
import { decodeFormText } from "../../assembly/wire/percent";
import { Reader } from "../../assembly/wire/reader";
import { countCodePoints, isValidUtf8 } from "../../assembly/wire/utf8";
import { startAfresh, textOf } from "./support";

beforeEach(startAfresh);

describe("bytes", () => {
  it("have the standard CRC-32 check value", () => {
    expect(crc32(literal("123456789"))).toBe(0xcbf43926);
  });

  it("fail a reader that is asked for more than there is", () => {
    const reader = Reader.over(literal("\xac\x02\x05abc"));
    expect(reader.varint()).toBe(300);
    expect(sizeOf(reader.bytes())).toBe(0);
    expect(reader.failed).toBe(true);
  });

  it("are not UTF-8 when overlong, a surrogate, too large or cut short", () => {
    const texts = ["\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82"];
    for (let i = 0; i < texts.length; i++) {
      expect(isValidUtf8(literal(texts[i]))).toBe(false);
      expect(countCodePoints(literal(texts[i]))).toBe(texts[i].length);
    }
  });

  it("keep a broken escape when decoded as a form", () => {
    expect(textOf(decodeFormText(literal("a+%41%4%zz%")))).toBe("a A%4%zz%");
  });
});

describe("header pairs", () => {
  it("read back, and are refused when cut short", () => {
    const headers = HeaderList.create();
    headers.add(literal("a"), literal("1"));
    headers.add(literal("b"), literal(""));
    headers.add(literal("a"), literal("2"));
    const pairs = headers.toPairs();
    expect(textOf(changetype<HeaderList>(HeaderList.fromPairs(pairs)).joinFrom(0))).toBe("1,2");
    for (let size = 0; size < sizeOf(pairs); size++)
      expect(HeaderList.fromPairs(between(pairs, 0, size)) === null).toBe(true);
  });
});

describe("JSON", () => {
  it("decodes escapes and surrogate pairs", () => {
    const value = changetype<Value>(parseJson(literal(' "a\\/\\n\\u00e9\\ud83d\\ude00\\ud83d" ')));
    expect(textOf(value.bytes)).toBe("a/\né😀\ufffd");
  });

  it("refuses what the grammar does not have, repeated keys and deep nesting", () => {
    const texts = [
      "",
      "01",
      "1.",
      "[1,]",
      '{"a":1,"a":2}',
      "{1:2}",
      '"\\x"',
      '"a',
      "true false",
      "[".repeat(100) + "]".repeat(100),
    ];
    for (let i = 0; i < texts.length; i++)
      expect(parseJson(literal(texts[i])) === null).toBe(true, texts[i]);
  });
});

describe("a protobuf Struct", () => {
  it("is decoded only as far as it is read, and bad bytes then exhaust the budget", () => {
    const map = collectionOf(
      decodeStruct(literal("\x0a\x07\x0a\x01a\x12\x02\x20\x01\x0a\x07\x0a\x01b\x12\x02\x1a\x09")),
    );
    expect(map.valueAt(0).kind).toBe(Kind.Bool);
    expect(exhausted()).toBe(false);
    map.valueAt(1);
    expect(exhausted()).toBe(true);
  });
});
