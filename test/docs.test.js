import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { root } from "./support/index.js";
import { PAGES, runJavaScript, sampleProject, samplesOf } from "./support/samples.js";

function runExamples(page) {
  const folder = sampleProject();
  return samplesOf(`docs/${page}`, "js").map((sample) => runJavaScript(folder, sample));
}

test("every link within the docs leads to a file, and to a heading if it names one", () => {
  const anchorsOf = (path) =>
    [...readFileSync(path, "utf8").matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...readFileSync(join(root, page), "utf8").matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, file, anchor]) => {
        const path = file ? join(root, dirname(page), file) : join(root, page);
        return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  assert.deepEqual(broken, []);
});

for (const [page, count] of Object.entries({
  "library.md": 2,
  "features.md": 1,
  "evaluation.md": 1,
  "decisions.md": 1,
  "forests.md": 2,
  "wrappers.md": 3,
  "networks.md": 2,
  "tuning.md": 2,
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
  "calibration.md": /^(sigmoid|isotonic) 0\.\d+\n0\.[89]\d* 1\d{3}\./,
  // Even a random order has an NDCG of 0.89 here.
  "ranking.md": /^0\.9[1-9]\d* 0\.8/,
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

test("library.md's report runs as written, after the steps before it", () => {
  const [steps, [report]] = ["js", "ts"].map((language) => samplesOf("docs/library.md", language));
  assert.match(runJavaScript(sampleProject(), steps[1] + report), /areaUnderROC.*report\.html/s);
});
