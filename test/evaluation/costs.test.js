import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { evaluate, Frame, load, save, showResult, train, tuneThreshold, write } from "firesteel";
import { echoClassifier } from "../support/echo-models.js";
import {
  assertClose,
  firesteel,
  fixture,
  predictions,
  range,
  readJson,
  scratch,
  tableOf,
  valuesOf,
} from "../support/index.js";

const references = readJson(fixture("decision-references.json"));
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

function costOf(frame, decisions, [falsePositive, falseNegative], weightCol) {
  const weights = weightCol ? valuesOf(frame, weightCol) : decisions.map(() => 1);
  const costs = valuesOf(frame, "label").map((label, row) =>
    label === decisions[row] ? 0 : weights[row] * (label ? falseNegative : falsePositive),
  );
  return costs.reduce((sum, cost) => sum + cost) / weights.reduce((sum, weight) => sum + weight);
}

test("the threshold is as cheap as scikit-learn's cheapest, with and without weights", async () => {
  const frame = Frame.fromColumns(references.columns);
  const plain = await echoClassifier(frame);
  for (const { costs, isWeighted, cost, baseline } of references.thresholds) {
    const weightCol = isWeighted ? "weight" : undefined;
    const model = await tuneThreshold(plain, frame, { criterion: `cost:${costs}`, weightCol });
    assertClose(costOf(frame, await predictions(model, frame), costs, weightCol), cost, 1e-12);
    if (isWeighted) continue;
    const scores = await evaluate(model, frame);
    assertClose([scores.metrics.cost, scores.baseline.cost], [cost, baseline], 1e-12);
    assert.ok(scores.intervals.cost[0] < cost && cost < scores.intervals.cost[1]);
  }
  assert.ok(!("cost" in (await evaluate(plain, frame)).metrics));
});

test("no decision is cheaper, even with ties and probabilities of 0 and 1", async () => {
  for (const seed of range(60)) {
    const frame = tableOf(12, seed, ({ below, next }, row) => ({
      score: below(5) / 4,
      label: row < 2 ? row === 0 : next() < 0.5,
      weight: row < 2 ? 1 : below(4),
    }));
    const costs = [
      [0, 1],
      [1, 0],
      [1, 1],
      [1, 9],
      [9, 1],
    ][seed % 5];
    const options = { criterion: `cost:${costs}`, weightCol: "weight" };
    const model = await tuneThreshold(await echoClassifier(frame), frame, options);
    const scores = valuesOf(frame, "score");
    const rivals = [-1, ...scores].map((cut) =>
      costOf(
        frame,
        scores.map((score) => score > cut),
        costs,
        "weight",
      ),
    );
    const cost = costOf(frame, await predictions(model, frame), costs, "weight");
    assertClose(cost, Math.min(...rivals), 1e-12);
  }
});

const risks = tableOf(2500, 4, ({ next, normal }) => {
  const x = normal();
  const label = next() < 1 / (1 + Math.exp(3 - 2 * x));
  return { x, label, weight: label ? 1 : 10 };
});

test("a constant decision is kept, exported and warned of", async () => {
  for (const [threshold, decision] of [
    ["cost:0,1", true],
    ["cost:1,0", false],
  ]) {
    const options = {
      label: "label",
      drop: ["weight"],
      model: "tree",
      set: { maxDepth: 20, minInstancesPerNode: 1 },
      threshold,
    };
    const { summary, files } = await train(risks, { ...options, out: scratch(String(decision)) });
    for (const path of files.slice(0, 2))
      assert.deepEqual([...new Set(await predictions(await load(path), risks))], [decision]);
    assert.deepEqual([summary.metrics.cost, summary.baseline.cost], [0, 0]);
    assert.ok(codesOf(summary).includes("no-cheaper-than-baseline"));
    assert.ok(!codesOf(summary).includes("constant-prediction"));
  }
});

test("train, the saved model, evaluate and the report give the cost, and explain the accuracy", async () => {
  const out = scratch("costs");
  const [training, held] = risks.drop("weight").randomSplit([4, 1]);
  const options = { label: "label", model: "logistic", threshold: "cost:1,10", test: held, out };
  const result = await train(training, options);
  const { summary, model } = result;
  assert.deepEqual(readJson(join(out, "metrics.json")).costs, {
    falsePositive: 1,
    falseNegative: 10,
  });
  assertClose(summary.threshold, 1 / 11, 0.05);
  assertClose(summary.metrics.cost, costOf(held, await predictions(model, held), [1, 10]), 1e-12);
  assert.deepEqual(codesOf(summary), []);
  const plain = await train(training, { label: "label", model: "logistic", test: held });
  assert.equal(summary.unthresholdedAccuracy, plain.summary.metrics.accuracy);
  assert.doesNotMatch(showResult(plain), /because of the threshold/);

  const data = scratch("held.csv");
  await write(held, data);
  const printed = [showResult(result), firesteel("evaluate", out, data).stdout];
  for (const text of printed) assert.match(text, /cost +0\.\d+ +0\.\d+ to 0\.\d+ +0\.\d+/);
  const page = readFileSync(join(out, "report.html"), "utf8");
  assert.match(page, /missing one costs 10, its decisions cost 0\.\d+ a row \(95% interval/);
  for (const text of [...printed, page]) assert.match(text, /Accuracy .* because of the threshold/);

  const damaged = scratch("damaged.firesteel");
  await save(model.withTarget({ costs: { falsePositive: -1, falseNegative: 1 } }), damaged);
  await assert.rejects(load(damaged), /not valid/);
});

test("train weighs the rows that choose the threshold", async () => {
  // Weights of 10 on the negatives cancel the costs, so the decision is that of equal costs.
  const common = { label: "label", model: "logistic", holdout: 0 };
  const weighted = await train(risks, { ...common, threshold: "cost:1,10", weight: "weight" });
  const even = await train(risks.drop("weight"), { ...common, threshold: "cost:1,1" });
  const selected = async ({ model }) => (await predictions(model, risks)).filter(Boolean).length;
  assertClose((await selected(weighted)) / (await selected(even)), 1, 0.1);
});

test("costs that are not two, are negative or are both 0 are refused", async () => {
  for (const costs of ["", "1", "1,", "1,2,3", "-1,2", "0,0", "a,b", "1,Infinity"])
    await assert.rejects(train(risks, { label: "label", threshold: `cost:${costs}` }), {
      name: "OptionError",
      message: /costs of a false positive and a false negative \(as in "cost:1,5"/,
    });
});
