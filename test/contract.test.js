// What every stage promises. A new stage joins by adding a line to support/stages.js.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import * as library from "firesteel";
import { pack } from "#internal/formats/container.js";
import { STAGE_READERS } from "#internal/formats/model-file.js";
import { dice, mixedTable, range, scratch } from "./support/index.js";
import { assertParity, sessionFor } from "./support/onnx.js";
import { STAGES } from "./support/stages.js";

const { Frame, load, save } = library;
const training = mixedTable(500);
const fresh = mixedTable(300, 2);
const fit = async (stage, run) => (stage.fit ? stage.fit(training, run) : stage);
const answers = async (model, frame) =>
  (await model.transform(frame)).select(...model.outputs.map(({ name }) => name)).toObjects();

test("every exported stage and every loadable model is covered here", async () => {
  const opened = (stage) => [stage, ...(stage.stages ?? []).flatMap(opened)];
  const stages = Object.values(STAGES).flatMap(opened);
  const models = (await Promise.all(Object.values(STAGES).map((stage) => fit(stage)))).flatMap(
    opened,
  );
  const covered = new Set([...stages, ...models].map(({ type }) => type));
  const exported = Object.values(library)
    .filter(({ prototype }) => prototype?.fit || prototype?.transform)
    .map(({ name }) => name);
  assert.deepEqual([...covered].sort(), exported.sort());
  assert.deepEqual(
    [...new Set(models.map(({ type }) => type))].sort(),
    [...STAGE_READERS.keys()].sort(),
  );
});

for (const [name, stage] of Object.entries(STAGES)) {
  describe(name, () => {
    test("fits the same model again, on any number of threads, and changes nothing", async () => {
      const before = training.toObjects();
      const { state } = await fit(stage, { threads: 1 });
      for (const threads of [1, 2, 3, 10])
        assert.deepEqual((await fit(stage, { threads })).state, state);
      assert.deepEqual(training.toObjects(), before);
      assert.ok(
        Object.isFrozen(state) && Object.isFrozen(stage.options ?? stage.stages ?? stage.state),
      );
      assert.deepEqual(structuredClone(state), state);
    });

    test("adds the columns that it declares, and keeps the others", async () => {
      const model = await fit(stage);
      assert.deepEqual((await model.transform(fresh)).schema, [...fresh.schema, ...model.outputs]);
    });

    test("answers a row alike alone, in a batch, and with columns reordered", async () => {
      const model = await fit(stage);
      const all = await answers(model, fresh);
      assert.deepEqual(await answers(model, fresh.select(...fresh.columnNames.reverse())), all);
      // A rolling window needs the rows before it, which its own tests cover.
      for (const row of range(name.startsWith("RollingStatistics") ? 0 : 25)) {
        const alone = Frame.fromObjects(fresh.take([row]).toObjects());
        assert.deepEqual(await answers(model, alone), [all[row]]);
      }
      assert.deepEqual(await answers(model, fresh.take([])), []);
    });

    test("names a missing input, and refuses to overwrite a column", async () => {
      const model = await fit(stage);
      const [{ name: column }] = model.inputs;
      await assert.rejects(model.transform(fresh.drop(column)), { code: "missing-column", column });
      await assert.rejects(model.transform(await model.transform(fresh)), /would overwrite/);
    });

    test("saves and loads to the same answers and the same bytes", async () => {
      const model = await fit(stage);
      const [first, second] = [scratch("first"), scratch("second")];
      await save(model, first);
      const loaded = await load(first);
      await save(loaded, second);
      assert.deepEqual(loaded.state, model.state);
      assert.deepEqual(await answers(loaded, fresh), await answers(model, fresh));
      assert.deepEqual(readFileSync(second), readFileSync(first));
    });

    test("loads a state that was tampered with only if it still works", async () => {
      const { type, state } = await fit(stage);
      const { below, pick } = dice(1);
      const holders = (value) =>
        typeof value === "object" && value && !ArrayBuffer.isView(value)
          ? [value, ...Object.values(value).slice(0, 12).flatMap(holders)]
          : [];
      for (const _ of range(25)) {
        const changed = structuredClone(state);
        const holder = pick(holders(changed));
        const keys = Object.keys(holder);
        holder[keys[below(keys.length)]] = pick([null, -1, 1e9, "x", [], {}]);
        const path = scratch("changed", Buffer.concat(pack({ type, state: changed })));
        await load(path)
          .then((model) => model.transform(fresh.head()))
          .catch((error) => assert.ok(error instanceof library.FiresteelError, error.stack));
      }
    });

    test("exports to ONNX with the same answers for 0, 1, 2 and 300 rows", async () => {
      const model = await fit(stage);
      const session = await sessionFor(model);
      for (const rows of [0, 1, 2, 300])
        await assertParity(model, fresh.take(range(rows)), session);
    });

    test("obeys a signal that has already fired, and refuses what is not a frame", async () => {
      const signal = AbortSignal.abort();
      const model = await fit(stage);
      await assert.rejects(model.transform(fresh, { signal }), { name: "AbortError" });
      await assert.rejects(model.transform([{}]), /takes a Frame/);
      if (!stage.fit) return;
      await assert.rejects(stage.fit(training, { signal }), { name: "AbortError" });
      await assert.rejects(stage.fit(training.take([])), /no rows/);
    });
  });
}
