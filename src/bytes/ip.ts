import { regexes } from "zod";

/** 4 or 6, or 0 for a text that is no IP address. An IPv6 address may have a zone. */
export function ipVersion(text: string): number {
  if (regexes.ipv4.test(text)) return 4;
  const address = text.replace(/%[\w.:-]+$/, "");
  return /^[\da-f:.]+$/i.test(address) && URL.canParse(`http://[${address}]`) ? 6 : 0;
}
