export function thousands(count: number): string {
  return Math.round(count).toLocaleString("en-US");
}

/** Markdown, with every column but the first aligned to the right. */
export function printTable(heading: readonly string[], rows: readonly (readonly string[])[]): void {
  const rule = heading.map((_, i) => (i ? "--:" : "---"));
  if (rows.length)
    console.log(`${[heading, rule, ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n")}\n`);
}
