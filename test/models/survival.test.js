import assert from "node:assert/strict";
import { test } from "node:test";
import { GBTSurvivalRegressor, load, survivalChance, train, write } from "firesteel";
import { mean } from "#internal/core/statistics.js";
import { assertClose, firesteel, predictions, scratch, valuesOf } from "../support/index.js";
import { lives, REFERENCE_SHAPE, referenceFrame, references } from "../support/losses.js";

const roles = { labelCol: "time", eventCol: "failed", inputCols: ["load", "noise"] };

for (const [distribution, { scale, baseline, medians, chances }] of Object.entries(
  references.survival,
)) {
  test(`${distribution}: lifelines's baseline, XGBoost's medians and SciPy's chances`, async () => {
    const model = await new GBTSurvivalRegressor({
      ...{
        ...REFERENCE_SHAPE,
        labelCol: "time",
        eventCol: "event",
        distribution,
        scale,
        horizons: [3],
      },
      ...{ maxDepth: 2, regParam: 20 * scale ** 2 },
    }).fit(referenceFrame);
    const shown = referenceFrame.head(20);
    assertClose(Object.values(model.target.survival.baseline), baseline, 1e-5);
    assertClose(await predictions(model, shown), medians, 1e-5);
    assertClose(await predictions(model, shown, "survival_3"), chances, 1e-5);
    assertClose([...(await survivalChance(model, shown, 3))], chances, 1e-5);
    assert.deepEqual([...(await survivalChance(model, shown.head(1), 0))], [1]);
  });
}

test("censored rows bias neither the medians nor the chances", async () => {
  const [training, unseen] = [lives(4000), lives(3000, 2)];
  for (const options of [{}, { numBags: 3 }]) {
    const model = await new GBTSurvivalRegressor({ ...roles, ...options, numLeaves: 4 }).fit(
      training,
    );
    assertClose(model.target.survival.scale, 0.4, 0.06);
    const [medians, truth] = [await predictions(model, unseen), valuesOf(unseen, "life")];
    const shareOf = (passes) => truth.filter(passes).length / truth.length;
    assertClose(
      shareOf((life, row) => life > medians[row]),
      0.5,
      0.06,
    );
    for (const time of [20, 60, 150])
      assertClose(
        mean(await survivalChance(model, unseen, time)),
        shareOf((life) => life > time),
        0.035,
      );
  }
});

test("train takes an event, and its ONNX file gives the same chances", async () => {
  const [frame, out] = [lives(600).drop("life"), scratch("run")];
  const { model, summary } = await train(frame, {
    label: "time",
    event: "failed",
    horizon: [30, 90.5],
    out,
  });
  assert.deepEqual(
    [summary.task, summary.metric, summary.baseline.concordance],
    ["survival", "concordance", 0.5],
  );
  assert.ok(summary.intervals.concordance[0] > 0.7);
  assert.ok(summary.metrics.logLikelihood > summary.baseline.logLikelihood);
  await write(frame.head(2), `${out}/rows.csv`);
  const { stdout } = firesteel("predict", out, `${out}/rows.csv`, "--horizon", "30,7");
  const [names, first] = stdout.split("\n").map((line) => line.split(","));
  assert.deepEqual(names, ["prediction", "survival_30", "survival_90.5", "survival_7"]);
  assertClose(Number(first[3]), (await survivalChance(model, frame, 7))[0], 1e-12);
  const exported = await load(`${out}/model.onnx`);
  for (const name of ["survival_30", "survival_90.5"])
    assertClose(
      await predictions(exported, frame, name),
      await predictions(model, frame, name),
      1e-9,
    );
  assertClose(
    [...(await survivalChance(exported, frame, 50))],
    [...(await survivalChance(model, frame, 50))],
    1e-9,
  );
});

test("unsuitable times and events are named by column and row", async () => {
  const frame = lives(200).drop("life");
  const options = { label: "time", task: "survival", event: "failed", set: { maxIter: 3 } };
  const changed = (name, change) =>
    frame.drop(name).withColumn(name, valuesOf(frame, name).map(change));
  const inRow = (name, value) => changed(name, (own, row) => (row === 8 ? value : Number(own)));
  const warningsOf = async (data) =>
    (await train(data, options)).summary.warnings.map(({ message }) => message).join();
  await assert.rejects(train(inRow("time", -2), options), { column: "time", row: 9 });
  await assert.rejects(train(inRow("failed", 2), options), { column: "failed", row: 9 });
  await assert.rejects(train(inRow("failed", null), options), { column: "failed", row: 9 });
  await assert.rejects(train(frame, { ...options, test: inRow("time", -2) }), {
    row: 9,
    message: /^in the test rows/,
  });
  await assert.rejects(
    train(
      changed("failed", (own) => (own ? "dead" : "alive")),
      options,
    ),
    /"failed" holds/,
  );
  await assert.rejects(
    train(
      changed("failed", () => 0),
      options,
    ),
    /happened in none/,
  );
  assert.match(await warningsOf(inRow("time", 0)), /"time" is 0 in 1 row, from row 9/);
  const leaking = frame.withColumn("cause", ({ failed }) => (failed ? "wear" : null));
  assert.match(
    await warningsOf(leaking),
    /whether "cause" is missing explains 100% of the variation in the event/,
  );
  await assert.rejects(train(frame, { label: "time", task: "survival" }), /needs `event`/);
  await assert.rejects(train(frame, { label: "time", horizon: [3] }), /no effect without/);
});
