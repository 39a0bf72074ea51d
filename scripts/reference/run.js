// Writes the pages that are made from the code, and the chart. With --check, only compares.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../compiler.js";
import { speedChart } from "./chart.js";
import { optionsPage } from "./options.js";
import { surfacePage } from "./surface.js";

const pages = {
  "docs/options.md": optionsPage,
  "docs/api.md": surfacePage(),
  "docs/speed.svg": speedChart(),
};

for (const [name, page] of Object.entries(pages)) {
  const path = join(root, name);
  if (!process.argv.includes("--check")) {
    writeFileSync(path, page);
  } else if (readFileSync(path, "utf8") !== page) {
    console.error(`${name} is out of date; run npm run reference`);
    process.exitCode = 1;
  }
}
