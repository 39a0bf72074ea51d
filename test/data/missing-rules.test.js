// Runs the examples with which the manual states its rules for missing values.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root, valuesOf } from "../support/index.js";
import { readNoting } from "../support/reading.js";

const [, section] = /## Missing values\n(.*?)\n## /s.exec(
  readFileSync(join(root, "docs/data.md"), "utf8"),
);
const lines = section.split("\n");

/** Reads the cells as a column, beside another, and spells the result as the manual does. */
async function columnOf(cells, others = [], options = {}) {
  const rows = cells.map((cell, row) => `${row},${cell.replace("∅", "")},${others[row] ?? 0}`);
  const { frame } = await readNoting(["row,x,y", ...rows].join("\n"), options);
  return valuesOf(frame, "x").map((value) => String(value ?? "∅"));
}

function optionsOf([flag, value]) {
  if (flag === "--missing") return { missing: value === '""' ? [] : [value] };
  return flag ? { kinds: { x: "category" } } : {};
}

test("each word that is listed is missing", async () => {
  const [amongNumbers, amongLevels] = lines
    .filter((line) => line.startsWith("`"))
    .map((line) => line.slice(1, -1).split("`, `"));
  assert.ok(amongNumbers.length > 20 && amongLevels.length > 5);
  for (const word of amongNumbers.flatMap((one) => [one, one.toUpperCase()]))
    assert.deepEqual(await columnOf(["1", word]), ["1", "∅"], word);
  for (const word of amongLevels)
    assert.deepEqual(await columnOf(["FR", "∅", word]), ["FR", "∅", "∅"], word);
});

const examples = lines.filter((line) => line.startsWith("|")).slice(2);

test("the manual has examples", () => assert.ok(examples.length > 10));

for (const example of examples) {
  const [rule, ...fields] = example.split("|").slice(1, -1);
  const [cells, others, option, expected] = fields.map((field) => field.match(/[^\s`]+/g) ?? []);
  test(rule.trim(), async () =>
    assert.deepEqual(await columnOf(cells, others, optionsOf(option)), expected),
  );
}
