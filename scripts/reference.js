// Writes docs/options.md from the options' declarations. With --check, only compares.
import { readFileSync, writeFileSync } from "node:fs";
import { splitOptions } from "#internal/core/frame.js";
import { runOptions } from "#internal/core/run.js";
import { readOptions } from "#internal/data/read.js";
import { datePartsOptions } from "#internal/features/date-parts.js";
import {
  gbtClassifierOptions,
  gbtRegressorOptions,
} from "#internal/models/trees/boosting-options.js";
import { trainOptions } from "#internal/workflow/train-options.js";

/** @typedef {import("#internal/core/options.js").OptionSpecs} OptionSpecs */

/**
 * @param {OptionSpecs} specs
 * @param {(name: string) => boolean} keep
 * @returns {OptionSpecs}
 */
function only(specs, keep) {
  return Object.fromEntries(Object.entries(specs).filter(([name]) => keep(name)));
}

/**
 * @param {OptionSpecs} specs
 * @returns {string}
 */
function table(specs) {
  const rows = Object.entries(specs).map(([name, { type, presence, default: value, summary }]) => {
    const fallback = {
      required: "required",
      optional: "",
      defaulted: `\`${JSON.stringify(value)}\``,
    };
    const values = type.expects
      .replace(/from (\d+) to 2147483647/, "from $1")
      .replace('"|"', '"\\|"');
    return `| \`${name}\` | ${values} | ${fallback[presence]} | ${summary} |`;
  });
  return ["| option | values | default | meaning |", "| --- | --- | --- | --- |", ...rows].join(
    "\n",
  );
}

const notRun = (/** @type {string} */ name) => !(name in runOptions);
const sections = {
  "GBTClassifier and GBTRegressor": only(
    gbtClassifierOptions,
    (name) => name in gbtRegressorOptions,
  ),
  "GBTClassifier only": only(gbtClassifierOptions, (name) => !(name in gbtRegressorOptions)),
  "GBTRegressor only": only(gbtRegressorOptions, (name) => !(name in gbtClassifierOptions)),
  DateParts: datePartsOptions,
  train: only(trainOptions, notRun),
  read: only(readOptions, notRun),
  randomSplit: splitOptions,
  "Running: fit, transform, evaluate, read and train": runOptions,
};
const page = `# Options

<!-- Written by \`npm run reference\`. Edit the declarations in src/, not this page. -->

Options are passed as one object. On the command line, the model's options are given with
\`--set OPTION=VALUE\`, and those of \`train\` are flags. An unknown option is an error.

${Object.entries(sections)
  .map(([title, specs]) => `## ${title}\n\n${table(specs)}\n`)
  .join("\n")}`;

const path = new URL("../docs/options.md", import.meta.url);
if (!process.argv.includes("--check")) {
  writeFileSync(path, page);
} else if (readFileSync(path, "utf8") !== page) {
  console.error("docs/options.md is out of date; run npm run reference");
  process.exitCode = 1;
}
