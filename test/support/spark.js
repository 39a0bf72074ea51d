// A case is a pipeline written once, by class names and options, and run in both Spark and Firesteel.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import * as library from "firesteel";
import { pythonEnvironment } from "../../scripts/python.js";
import { assertClose, root, valuesOf } from "./index.js";

export const CONVERGED = { maxIter: 300, tol: 1e-12 };

/** Runs a script of this folder, which writes its results to `path`. */
export function runSparkScript(script, input, path) {
  const python = join(pythonEnvironment("spark", "test/support/spark-requirements.txt"), "python");
  const spelt = (_, value) => (Math.abs(value) === Infinity ? String(value) : value);
  execFileSync(python, [join(root, "test/support", script), path], {
    input: JSON.stringify(input, spelt),
    env: { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: "127.0.0.1" },
    stdio: ["pipe", "ignore", "inherit"],
  });
}

/** Writes Spark's results to `path`. It fits on the rows whose `heldOut` is false, and answers the others. */
export function runInSpark(frame, cases, path) {
  const forSpark = Object.entries(cases).map(([name, one]) => [
    name,
    { ...one, stages: one.inSpark ?? one.stages },
  ]);
  runSparkScript(
    "spark.py",
    { rows: frame.toObjects(), cases: Object.fromEntries(forSpark) },
    path,
  );
}

const build = ([name, options]) => new (Reflect.get(library, name))(options);
const dot = (left, right) => left.reduce((sum, value, at) => sum + value * right[at], 0);

/** Worked out here from the weights alone, so that neither side's own figure is trusted. */
function hingeObjective({ coefficients, intercept }, options, training) {
  const rows = training.select("features", options.labelCol).toObjects();
  const losses = rows.map((row) =>
    Math.max(
      0,
      1 - (2 * row[options.labelCol] - 1) * (dot(coefficients, row.features) + intercept),
    ),
  );
  const penalties = coefficients.map((weight, slot) => {
    const mean = rows.reduce((sum, row) => sum + row.features[slot], 0) / rows.length;
    const variance =
      rows.reduce((sum, row) => sum + (row.features[slot] - mean) ** 2, 0) / (rows.length - 1);
    return weight ** 2 * (options.standardization === false ? 1 : variance);
  });
  const sum = (values) => values.reduce((total, value) => total + value);
  return sum(losses) / rows.length + ((options.regParam ?? 0) * sum(penalties)) / 2;
}

function assertSame(actual, expected, tolerance) {
  const [got, wanted] = [actual, expected].map((values) =>
    [ArrayBuffer.isView(values) ? [...values] : values].flat(3),
  );
  const gaps = (values) => values.map((value) => value === null || Number.isNaN(value));
  assert.deepEqual(gaps(got), gaps(wanted));
  if (wanted.some((value) => typeof value === "string")) assert.deepEqual(got, wanted);
  else
    assertClose(
      got.map((value) => value || 0),
      wanted.map(Number),
      tolerance,
    );
}

/** Each row's tokens, or its entries by word or bucket. */
function assertSameText(answers, name, expected) {
  const column = answers.column(name);
  if (column.kind === "tokens") return assert.deepEqual(valuesOf(answers, name), expected);
  const { rowStarts, indices, values, slots } = column;
  assert.equal(answers.rowCount, expected.length);
  for (const [row, wanted] of expected.entries()) {
    const got = new Map();
    for (let at = rowStarts[row]; at < rowStarts[row + 1]; at++) {
      const { name: slot, source } = slots[indices[at]];
      if (values[at] !== 0) got.set(slot.slice(source.length + 1), values[at]);
    }
    assert.deepEqual([...got.keys()].sort(), Object.keys(wanted).sort());
    assertClose(
      Object.keys(wanted).map((key) => got.get(key)),
      Object.values(wanted),
      1e-10,
    );
  }
}

export async function assertLikeSpark(frame, { stages, tolerance = 1e-6, scores = [] }, expected) {
  const [training, held] = [false, true].map((wanted) =>
    frame.filter((row) => row.heldOut === wanted),
  );
  const model = await new library.Pipeline({ stages: stages.map(build) }).fit(training);
  const last = model.stages.at(-1);
  assert.notEqual(last.converged, false);
  if (last.type === "LinearSVCModel") {
    const prepared = await model.transform(training);
    const [ours, theirs] = [last, expected.model].map((one) =>
      hingeObjective(one, stages.at(-1)[1], prepared),
    );
    assert.ok(ours <= theirs * (1 + 1e-9), `the objective is ${ours}, and Spark's ${theirs}`);
    assertClose(last.convergence.objective, ours, 1e-10);
    return;
  }
  for (const [name, values] of Object.entries(expected.model)) {
    assertSame(last[name], values, tolerance);
    const zeros = (weights) => weights.flat().map((weight) => weight === 0);
    if (name.startsWith("coefficient")) assert.deepEqual(zeros(last[name]), zeros(values));
  }
  for (const name of ["standardError", "pValue"]) {
    if (expected[name]) assertClose(valuesOf(last.weights(), name), expected[name], tolerance);
  }
  const answers = await model.transform(held);
  for (const [name, values] of Object.entries(expected.columns))
    assertSame(valuesOf(answers, name), values, tolerance);
  for (const [name, values] of Object.entries(expected.text ?? {}))
    assertSameText(answers, name, values);
  assertClose(
    await Promise.all(scores.map((one) => build(one).evaluate(answers))),
    expected.scores,
    tolerance,
  );
}
