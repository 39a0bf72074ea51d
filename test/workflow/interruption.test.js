import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { load, train } from "firesteel";
import { FEATURES, mixedTable, predictions, scratch } from "../support/index.js";
import { abortedAt } from "../support/resuming.js";

const table = mixedTable(400);
const trainOn = (options) => train(table.select(...FEATURES, options.label), options);
const set = { maxIter: 10 };
const order = ["low", "middle", "high"];

for (const [name, options, place, kept] of [
  ["a log", { label: "count", transform: "log", set: { ...set, shift: 1 } }, 0, "4 rounds"],
  [
    "buckets",
    { label: "value", transform: "buckets", set: { ...set, numBuckets: 3 } },
    0,
    "4 rounds",
  ],
  [
    "an order",
    { label: "tier", task: "ordinal", set: { ...set, order } },
    0,
    "2 fits of 1 to 4 rounds",
  ],
  [
    "an order's unordered twin",
    { label: "tier", task: "ordinal", set: { ...set, order } },
    2,
    "2 fits of 10 rounds",
  ],
  ["a threshold's first fit", { label: "answer", threshold: "f1", set }, 0, "4 rounds"],
  ["a threshold's last fit", { label: "answer", threshold: "f1", set }, 1, "10 rounds"],
]) {
  test(`an abort keeps a model, and the next run resumes: ${name}`, async () => {
    const [out, said] = [scratch("out"), []];
    const own = { ...options, out, onCheckpoint: ({ message }) => said.push(message) };
    await abortedAt(4, (signal) => trainOn({ ...own, signal }), place);
    assert.deepEqual(readdirSync(out), ["boosting.checkpoint", "interrupted.firesteel"]);
    assert.ok(said.at(-1).includes(`(${kept})`), said.at(-1));
    const answers = await predictions(await load(join(out, "interrupted.firesteel")), table);
    assert.equal(answers.length, 400);

    const { model } = await trainOn(own);
    assert.match(said.join(), /Resuming after 4 rounds/);
    assert.deepEqual(model.state, (await trainOn(options)).model.state);
    assert.equal(readdirSync(out).length, 4);
  });
}

test("the kept model is the best so far by validation, also with DART", async () => {
  const dart = { boostingType: "dart", dropRate: 0.3, stepSize: 1, minInstancesPerNode: 2 };
  const options = (maxIter) => ({
    label: "count",
    set: { ...dart, earlyStoppingRounds: 50, maxIter },
  });
  const out = scratch("out");
  await abortedAt(20, (signal) => trainOn({ ...options(99), out, signal }));
  const kept = (await load(join(out, "interrupted.firesteel"))).stages.at(-1);
  const { model } = await trainOn(options(20));
  assert.ok(kept.numTrees < 20);
  assert.deepEqual(kept.state.ensemble, model.stages.at(-1).state.ensemble);
});

test("an abort after the fit keeps the model, and leaves the earlier files", async () => {
  const out = scratch("out");
  const { files } = await trainOn({ label: "answer", out, set });
  const before = files.map((path) => readFileSync(path));
  const stopper = new AbortController();
  const onProgress = ({ phase }) => phase === "export" && stopper.abort(new Error("enough"));
  await assert.rejects(
    trainOn({ label: "value", out, set, onProgress, signal: stopper.signal }),
    /enough/,
  );
  assert.deepEqual(
    files.map((path) => readFileSync(path)),
    before,
  );
  assert.equal((await load(join(out, "interrupted.firesteel"))).target.labelCol, "value");
});
