// The README's chart, drawn from the benchmarks page so that its figures stand in one place.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../compiler.js";

const COLOURS = { Firesteel: "#d9480f", LightGBM: "#5c677d", XGBoost: "#a3adc2" };
const [WIDTH, LEFT, LONGEST, BAR, GAP, TOP] = [760, 190, 420, 16, 14, 66];

/**
 * The first number in a cell of each engine's row.
 * @param {string} rows
 * @param {number} cell Counted from the one after the engine's name.
 */
function figuresIn(rows, cell) {
  const before = "[^|]+\\|".repeat(cell);
  return Object.keys(COLOURS).map((engine) =>
    Number(new RegExp(`^\\| ${engine}(?: [\\d.]+)? \\|${before} ([\\d.]+)`, "m").exec(rows)?.[1]),
  );
}

/** @returns {{ name: string, shape: string, seconds: number[], ratios: number[] }[]} */
function fitTimes() {
  const page = readFileSync(join(root, "docs/benchmarks.md"), "utf8");
  const section = page.split(/^## /m).find((text) => text.startsWith("Boosted trees")) ?? "";
  return [...section.matchAll(/^### (\w+): ([\d,]+ x [\d,]+), .*\n\n((?:\|.*\n)+)/gm)].map(
    ([, name = "", shape = "", rows = ""]) => ({
      name,
      shape,
      seconds: figuresIn(rows, 0),
      ratios: figuresIn(rows, 1),
    }),
  );
}

/** @returns {string} */
export function speedChart() {
  const tables = fitTimes();
  const colours = Object.values(COLOURS);
  const pitch = colours.length * BAR + GAP;
  const groups = tables.flatMap(({ name, shape, seconds, ratios }, index) => {
    const top = TOP + index * pitch;
    return [
      `<text x="16" y="${top + 20}" font-weight="bold">${name}</text>`,
      `<text x="16" y="${top + 37}" fill="#5c677d">${shape}</text>`,
      ...seconds.flatMap((time, at) => {
        const [y, length] = [top + at * BAR, Math.round((LONGEST * time) / Math.max(...seconds))];
        const ratio = at > 0 ? `, ${ratios[at]?.toFixed(2)}x` : "";
        return [
          `<rect x="${LEFT}" y="${y}" width="${length}" height="${BAR - 2}" fill="${colours[at]}"/>`,
          `<text x="${LEFT + length + 6}" y="${y + 12}">${time.toFixed(time < 10 ? 2 : 1)} s${ratio}</text>`,
        ];
      }),
    ];
  });
  const legend = Object.entries(COLOURS).flatMap(([engine, colour], at) => [
    `<rect x="${LEFT + at * 110}" y="39" width="12" height="12" fill="${colour}"/>`,
    `<text x="${LEFT + at * 110 + 18}" y="50">${engine}</text>`,
  ]);
  const height = TOP + tables.length * pitch;
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#1d2433">`,
    "<title>Seconds to fit boosted trees</title>",
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="16" y="24" font-size="15">Seconds to fit 100 rounds of boosting on two threads. Each table has its own scale.</text>',
    ...legend,
    ...groups,
    "</svg>",
  ].join("\n")}\n`;
}
