// What the TensorFlow.js path promises, on whichever of its back ends `tf` is using.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  evaluate,
  MultilayerPerceptronClassifier,
  MultilayerPerceptronRegressor,
  PCA,
} from "firesteel";
import { nativeBackend } from "#internal/compute/algebra/native-backend.js";
import { tensorflowBackend } from "#internal/compute/gpu/tensorflow-backend.js";
import { crossedTable, frameOf, lossAndGradient, randomNetworks } from "./algebra.js";
import { assertClose, dice, predictions, range } from "./index.js";

const gpu = { device: "gpu" };

export function testTensorFlow(tf) {
  test("gradients are within 1e-4 of the addon's, with the table resident or sent in tiles", async () => {
    for (const { table, network } of randomNetworks(150)) {
      const expected = await lossAndGradient(nativeBackend(64), table, network);
      const largest = Math.max(...expected.gradient.flat().map(Math.abs));
      for (const budget of [2 ** 30, 2 ** 17, 2 ** 12].slice(0, network.sizes.length > 3 ? 2 : 3)) {
        const found = await lossAndGradient(tensorflowBackend(tf, budget), table, network);
        assertClose(found.value, expected.value, 1e-5);
        assertClose(found.gradient, expected.gradient, 1e-4 * Math.min(1, largest));
      }
    }
  });

  test("both solvers train to the CPU's quality, by the same first steps", async () => {
    const held = crossedTable(1000, 2);
    for (const [sparse, Learner, metric, own] of [
      [false, MultilayerPerceptronClassifier, "accuracy", { maxIter: 60 }],
      [
        true,
        MultilayerPerceptronRegressor,
        "r2",
        {
          labelCol: "amount",
          solver: "adam",
          stepSize: 0.05,
          maxIter: 40,
          earlyStoppingRounds: 10,
        },
      ],
    ]) {
      const learner = new Learner({
        hiddenLayers: [10],
        activation: "tanh",
        regParam: 1e-5,
        ...own,
      });
      const frame = crossedTable(800, 1, sparse);
      const [there, here] = [await learner.fit(frame, gpu), await learner.fit(frame)];
      assert.deepEqual([there.device, here.device], ["gpu", "cpu"]);
      assertClose(there.objectiveHistory.slice(0, 5), here.objectiveHistory.slice(0, 5), 1e-4);
      const score = async (model) => (await evaluate(model, held)).metrics[metric];
      assert.ok((await score(there)) > 0.9);
      assertClose(await score(there), await score(here), 0.015);
    }
  });

  test("PCA gives the CPU's variances, signs and scores", async () => {
    const { next, below } = dice(1);
    const words = range(400).map(() => range(60).map((slot) => Number(next() < 0.5 / (1 + slot))));
    const levels = range(600).map(() =>
      range(60)
        .fill(0)
        .with(below(1 + below(59)), 1)
        .with(59, next()),
    );
    for (const [rows, sparse] of [
      [words, false],
      [words, true],
      [levels, true],
    ]) {
      for (const solver of ["exact", "randomised"]) {
        const frame = frameOf(rows, sparse);
        const pca = new PCA({ inputCol: "features", outputCol: "scores", k: 3, solver, tol: 1e-5 });
        const [there, here] = [await pca.fit(frame, gpu), await pca.fit(frame)];
        assert.equal(there.device, "gpu");
        assertClose(
          there.variances.map((own, at) => own / here.variances[at]),
          [1, 1, 1],
          1e-4,
        );
        assertClose(
          await predictions(there, frame, "scores"),
          await predictions(here, frame, "scores"),
          1e-2,
        );
      }
    }
  });

  test("fifty fits, some stopped midway, leave no tensor behind", async () => {
    const frame = crossedTable(60, 1, true);
    const before = tf.memory();
    for (const turn of range(50)) {
      const stopper = new AbortController();
      const onProgress = ({ completed }) => {
        if (completed === 1 && turn % 10 === 3) stopper.abort();
        if (completed === 1 && turn % 10 === 4) throw new RangeError("from the listener");
      };
      const learner =
        turn % 10 === 9
          ? new PCA({ inputCol: "features", outputCol: "scores", k: 2, solver: "randomised" })
          : new MultilayerPerceptronClassifier({
              hiddenLayers: [3],
              maxIter: 2,
              solver: turn % 2 ? "adam" : "l-bfgs",
            });
      const fitting = learner.fit(frame, { ...gpu, onProgress, signal: stopper.signal });
      const name = { 3: "AbortError", 4: "RangeError" }[turn % 10];
      await (name ? assert.rejects(fitting, { name }) : fitting);
    }
    assert.deepEqual(tf.memory(), before);
  });
}
