import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root, scratch, vegaData } from "./support/index.js";

function runExamples(page) {
  const cwd = scratch("project");
  mkdirSync(join(cwd, "node_modules"), { recursive: true });
  symlinkSync(root, join(cwd, "node_modules/firesteel"));
  for (const name of ["penguins.json", "birdstrikes.csv", "miserables.json"])
    copyFileSync(vegaData(name), join(cwd, name));
  const examples = readFileSync(join(root, "docs", page), "utf8").matchAll(/```js\n(.*?)```/gs);
  return [...examples].map(([, input]) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, ["--input-type=module"], {
      cwd,
      input,
      encoding: "utf8",
    });
    assert.deepEqual([status, stderr], [0, ""]);
    return stdout;
  });
}

for (const [page, count] of Object.entries({
  "library.md": 2,
  "features.md": 1,
  "evaluation.md": 1,
  "forests.md": 1,
  "wrappers.md": 1,
  "networks.md": 1,
  "tuning.md": 1,
  "text.md": 1,
  "spark.md": 1,
})) {
  test(`the examples of ${page} run as written, and beat their baselines`, () => {
    const outputs = runExamples(page);
    assert.equal(outputs.length, count);
    for (const output of outputs) {
      const [score, baseline] = output.split(/\s/).map(Number);
      assert.ok(score > baseline + 0.1, output);
    }
  });
}

for (const [page, shown] of Object.entries({
  "frames.md": /Gentoo +Biscoe +123/,
  "explanations.md": /importance.*deviation.*Gentoo.*shap.*Tree 0 of 100/s,
  "graphs.md": /community.*\nValjean +0\.\d+.*5 of 77 rows/s,
  "pca.md": /cumulative.*PC3.*Beak Length/s,
  "linear-models.md": /pValue.*Species=Adelie/s,
  "serving.md": /^Gentoo 0\.9.*must be a number.*{"id":1,"prediction":"Adelie".*"line":2/s,
})) {
  test(`the example of ${page} runs as written`, () =>
    assert.match(runExamples(page).join(), shown));
}
