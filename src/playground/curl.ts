// A pasted curl line, as the fields of a request.
import { parse } from "shell-quote";
import { toBase64, toUtf8 } from "../bytes/encodings.js";
import { UserError } from "../source/diagnostic.js";
import type { RequestFields } from "./state.js";

/** They do not change what is sent. */
const IGNORED =
  /^(-[isSvLkfg]+|--(include|silent|show-error|verbose|location|insecure|fail|globoff|compressed|path-as-is))$/;
const HEADER_FLAGS: Readonly<Record<string, string>> = {
  "-A": "user-agent",
  "--user-agent": "user-agent",
  "-b": "cookie",
  "--cookie": "cookie",
  "-e": "referer",
  "--referer": "referer",
};

/** A variable stays as it is written. */
function wordsOf(line: string): string[] {
  return parse(line.replace(/\\\r?\n/g, " "), (name) => `$${name}`).flatMap((word) => {
    if (typeof word === "string") return word;
    if ("comment" in word) return [];
    if (word.op === "glob") return word.pattern;
    throw new UserError(`The curl line has the shell's \`${word.op}\`. Put quotes around it.`);
  });
}

export function readCurl(line: string): Pick<RequestFields, "method" | "url" | "headers" | "body"> {
  const words = wordsOf(line).slice(1);
  const [headers, data]: [string[], string[]] = [[], []];
  let [method, url] = ["", ""];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, flag = word, joined] = /^(-[XHdAbeu])(.+)$/s.exec(word) ?? [];
    const value = (): string => {
      const given = joined ?? words.shift();
      if (given === undefined) throw new UserError(`The curl line ends after ${flag}.`);
      return given;
    };
    if (!flag.startsWith("-")) url = flag;
    else if (flag === "--url") url = value();
    else if (flag === "-X" || flag === "--request") method = value();
    else if (flag === "-I" || flag === "--head") method = "HEAD";
    else if (flag === "-H" || flag === "--header") headers.push(value());
    else if (flag in HEADER_FLAGS) headers.push(`${HEADER_FLAGS[flag]}: ${value()}`);
    else if (flag === "-u" || flag === "--user")
      headers.push(`authorization: Basic ${toBase64(toUtf8(value()))}`);
    else if (/^(-d|--data(-raw|-binary)?|--json)$/.test(flag)) {
      data.push(value());
      if (flag === "--json") headers.push("content-type: application/json");
    } else if (!IGNORED.test(flag))
      throw new UserError(`The playground does not know curl's ${flag}.`);
  }
  if (!url) throw new UserError("The curl line has no URL.");
  return {
    method: method || (data.length ? "POST" : "GET"),
    url: /^(\w+:\/)?\//.test(url) ? url : `http://${url}`,
    headers: headers.join("\n"),
    body: data.join("&"),
  };
}
