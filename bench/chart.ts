// Cost against rules, on logarithmic axes, as SVG.
import { thousands } from "./report.js";

export interface Series {
  readonly label: string;
  readonly color: string;
  readonly points: readonly (readonly [rules: number, instructions: number])[];
}

const WIDTH = 720;
const HEIGHT = 400;
const PLOT = { left: 90, right: 680, top: 50, bottom: 345 };
const RULES = { low: 1, high: 10_000, ticks: [1, 10, 100, 1000, 10_000] };
const COST = { low: 3000, high: 5_000_000, ticks: [10_000, 100_000, 1_000_000] };
const TITLE = "Instructions that the filter adds to a request (logarithmic; lower is better)";

function share(value: number, { low, high }: { low: number; high: number }): number {
  return Math.log(value / low) / Math.log(high / low);
}

function xOf(rules: number): number {
  return Math.round(PLOT.left + share(rules, RULES) * (PLOT.right - PLOT.left));
}

function yOf(cost: number): number {
  return Math.round(PLOT.bottom - share(cost, COST) * (PLOT.bottom - PLOT.top));
}

function text(x: number, y: number, anchor: string, content: string, color = "#333"): string {
  return `<text x="${x}" y="${y}" text-anchor="${anchor}" fill="${color}">${content}</text>`;
}

function gridLine(x1: number, y1: number, x2: number, y2: number): string {
  return `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="#ddd"/>`;
}

function curve({ label, color, points }: Series): string[] {
  const [, cost] = points.at(-1) ?? [RULES.low, COST.low];
  const caption = `${label}: ${thousands(cost)}`;
  const corners = points.map(([x, y]) => `${xOf(x)},${yOf(y)}`).join(" ");
  return [
    `<polyline points="${corners}" fill="none" stroke="${color}" stroke-width="2.5"/>`,
    ...points.map(([x, y]) => `<circle cx="${xOf(x)}" cy="${yOf(y)}" r="4" fill="${color}"/>`),
    text(PLOT.right, yOf(cost) - 11, "end", caption, color),
  ];
}

export function drawChart(series: readonly Series[]): string {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<title>${TITLE}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(PLOT.left, PLOT.top - 24, "start", TITLE),
    ...COST.ticks.flatMap((cost) => [
      gridLine(PLOT.left, yOf(cost), PLOT.right, yOf(cost)),
      text(PLOT.left - 10, yOf(cost) + 4, "end", thousands(cost)),
    ]),
    ...RULES.ticks.flatMap((rules) => [
      gridLine(xOf(rules), PLOT.top, xOf(rules), PLOT.bottom),
      text(xOf(rules), PLOT.bottom + 20, "middle", thousands(rules)),
    ]),
    text((PLOT.left + PLOT.right) / 2, PLOT.bottom + 42, "middle", "Rules in the policy"),
    ...series.flatMap(curve),
    "</svg>\n",
  ].join("\n");
}
