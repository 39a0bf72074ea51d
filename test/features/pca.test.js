import assert from "node:assert/strict";
import { test } from "node:test";
import { OneHotEncoder, PCA, read, StandardScaler } from "firesteel";
import { frameOf } from "../support/algebra.js";
import {
  assertClose,
  dice,
  fixture,
  range,
  readJson,
  valuesOf,
  vegaData,
} from "../support/index.js";

const { penguins, movies } = readJson(fixture("algebra-references.json"));
const fit = (frame, options, run) =>
  new PCA({ inputCol: "features", outputCol: "scores", ...options }).fit(frame, run);
const ratios = (found, expected) => found.map((value, at) => value / expected[at]);
const assertRelative = (found, expected, tolerance) =>
  assertClose(
    ratios(found, expected),
    found.map(() => 1),
    tolerance,
  );
const scoresOf = async (model, frame) => valuesOf(await model.transform(frame), "scores");

async function encodedMovies() {
  const frame = await read(vegaData("movies.json"), { columns: movies.columns });
  const encoder = new OneHotEncoder({
    inputCols: movies.columns,
    outputCol: "features",
    dropLast: false,
  });
  return (await encoder.fit(frame)).transform(frame);
}

function assertOrthonormal({ pc, k }, tolerance) {
  const products = range(k).map((one) =>
    range(k).map((other) => pc.reduce((sum, row) => sum + row[one] * row[other], 0)),
  );
  assertClose(
    products,
    range(k).map((one) => range(k).map((other) => Number(one === other))),
    tolerance,
  );
}

test("the exact solver gives scikit-learn's variances, signs and scores", async () => {
  const frame = (
    await read(vegaData("penguins.json"), { columns: penguins.columns })
  ).dropMissing();
  const model = await new PCA({ inputCols: penguins.columns, outputCol: "scores", k: 4 }).fit(
    frame,
  );
  assertRelative(model.variances, penguins.variances, 1e-10);
  assertRelative(model.explainedVariance, penguins.shares, 1e-10);
  assertClose(model.pc, penguins.components, 1e-9);
  assertClose(await scoresOf(model, frame.head(3)), penguins.scores, 1e-9);
  assert.deepEqual(valuesOf(model.loadings(), "feature"), penguins.columns);
  assert.deepEqual(
    valuesOf(model.loadings(), "PC2"),
    model.pc.map((row) => row[1]),
  );
  assertClose(valuesOf(model.varianceTable(), "cumulative").at(-1), 1, 1e-12);
});

test("on one-hot columns, both solvers are within their bounds of scikit-learn's full SVD", async () => {
  const frame = await encodedMovies();
  const exact = await fit(frame, { k: 60 });
  assert.equal(exact.featureNames.length, movies.width);
  assertRelative(exact.explainedVariance, movies.shares, 1e-6);
  for (const seed of range(5)) {
    const model = await fit(frame, { k: 60, solver: "randomised", seed });
    assert.ok(model.converged);
    assertRelative(model.explainedVariance, movies.shares, 1e-3);
    assertOrthonormal(model, 1e-6);
    assertClose(
      model.pc.map(([first]) => first),
      exact.pc.map(([first]) => first),
      1e-4,
    );
  }
  assert.equal((await fit(frame, { k: 60, solver: "randomised", maxIter: 1 })).converged, false);
});

const SPECTRA = {
  flat: ({ normal }) => range(150).map(normal),
  falling: ({ normal }) => range(150).map((slot) => normal() / (1 + slot)),
  "vastly unequal": ({ normal }) =>
    range(150).map((slot) => 1e9 + normal() * (slot < 3 ? 1e7 : 1 + slot / 50)),
  "of low rank": ({ normal }) => {
    const factors = range(14).map(normal);
    return range(150).map((slot) => factors[slot % 14] + factors[slot % 5] / 2);
  },
  "of words": ({ next }) => range(150).map((slot) => Number(next() < 0.9 / Math.sqrt(1 + slot))),
  "of rare twins": ({ next, below }) => {
    const [level, twin] = [below(100), next() < 0.004];
    return range(150).map((slot) => Number(slot === level || (slot >= 100 && twin)));
  },
};

for (const [name, makeRow] of Object.entries(SPECTRA)) {
  test(`randomised variances are within 1e-3 of exact ones, for rows ${name}`, async () => {
    for (const seed of range(4)) {
      const random = dice(seed);
      const frame = frameOf(
        range(2000).map(() => makeRow(random)),
        seed % 2 === 1,
      );
      const k = [12, 3, 1, 12][seed];
      const model = await fit(frame, { k, solver: "randomised", seed });
      assert.ok(model.converged);
      assertRelative(model.variances, (await fit(frame, { k })).variances, 1e-3);
      assertOrthonormal(model, 1e-6);
    }
  });
}

test("scores are centred, with the stated variances, for sparse and shifted rows too", async () => {
  const random = dice(3);
  const rows = range(300).map(() => SPECTRA["of words"](random).slice(0, 30));
  const scaler = new StandardScaler({ inputCol: "features", outputCol: "scaled", withMean: true });
  const answers = [];
  for (const sparse of [false, true]) {
    const frame = await (await scaler.fit(frameOf(rows, sparse))).transform(frameOf(rows, sparse));
    const model = await fit(frame, { inputCol: "scaled", k: 5 });
    const scores = await scoresOf(model, frame);
    const mean = (power) =>
      range(5).map((at) => scores.reduce((sum, row) => sum + row[at] ** power, 0) / 299);
    assertClose([mean(1), mean(2)], [range(5).fill(0), model.variances], 1e-10);
    answers.push(scores);
  }
  assertClose(answers[0], answers[1], 1e-9);
});

test("a share of the variance keeps the fewest components that reach it", async () => {
  const frame = await encodedMovies();
  let total = 0;
  const k =
    1 +
    movies.shares.findIndex((share) => {
      total += share;
      return total >= 0.8;
    });
  assert.ok(k > 32);
  for (const solver of ["exact", "randomised"])
    assert.equal((await fit(frame, { varianceShare: 0.8, solver })).k, k);
});

test("beyond the data's rank, components are orthogonal and have no variance", async () => {
  const frame = frameOf(range(50).map((row) => [row, -row, 7, row % 2, 2 * row]));
  for (const solver of ["exact", "randomised"]) {
    const model = await fit(frame, { k: 5, solver });
    assertClose(model.explainedVariance.slice(2), [0, 0, 0], 1e-12);
    assertOrthonormal(model, 1e-6);
    assert.equal((await fit(frame, { varianceShare: 1, solver })).k, 2);
  }
});

test("of loadings that tie, the first is positive", async () => {
  const { pc } = await fit(frameOf(range(9).map((row) => [-row, row])), { k: 1 });
  assertClose(pc, [Math.SQRT1_2, -Math.SQRT1_2], 1e-12);
});

test("what cannot be decomposed is refused with its cause", async () => {
  const frame = frameOf([
    [1, 2],
    [3, 5],
    [4, Number.NaN],
  ]);
  await assert.rejects(fit(frame, { k: 1 }), { row: 3, message: /is missing in row 3/ });
  await assert.rejects(fit(frame.head(2), { k: 3 }), /at most 2 components/);
  await assert.rejects(fit(frame.head(1), { k: 1 }), /rows that differ/);
  await assert.rejects((await fit(frame.head(2), { k: 1 })).transform(frame), { row: 3 });
  assert.throws(() => fit(frame, {}), /one of the options k and varianceShare/);
  assert.throws(() => fit(frame, { n_components: 2 }), /"k"/);
});

test("a component that the covariance's rounding hides is still found", async () => {
  const { next, normal } = dice(1);
  const rows = range(2000)
    .map(() => 1e11 * next())
    .map((start) => [start, start + 100 * normal()]);
  const gaps = await fit(frameOf(rows.map(([start, end]) => [(end - start) * Math.SQRT1_2])), {
    k: 1,
  });
  assertRelative([(await fit(frameOf(rows), { k: 2 })).variances[1]], gaps.variances, 1e-2);
});
