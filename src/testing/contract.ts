import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { enterCluster } from "../core/cluster/cluster.js";
import { OptionError } from "../core/errors.js";
import { Frame } from "../core/frames/frame.js";
import { once } from "../core/once.js";
import type { Given } from "../core/options.js";
import {
  defaulted,
  fieldOf,
  flag,
  number,
  required,
  resolveOptions,
  satisfying,
} from "../core/options.js";
import type { RunOptions } from "../core/running/run.js";
import type { Stage, Transformer } from "../core/stages/stage.js";
import { Estimator, isStage } from "../core/stages/stage.js";
import { withScratch } from "../data/files/scratch.js";
import { load, save } from "../formats/model-file.js";
import { encodeOnnx } from "../formats/onnx/export.js";
import { loadOnnx } from "../formats/onnx/load.js";
import { signatureOf } from "../formats/onnx/signature.js";
import { checkTampering } from "./tampering.js";

const frame = satisfying<Frame>("a Frame", (value) => value instanceof Frame);

export const contractOptions = {
  training: required(frame, "Rows to fit the stage on."),
  test: required(
    frame,
    "Other rows of the same columns, with gaps and unseen levels if the stage takes those.",
  ),
  onnx: defaulted(
    flag,
    true,
    "Whether the stage should export to ONNX. That check needs onnxruntime-node.",
  ),
  tolerance: defaulted(
    number({ min: 0 }),
    1e-9,
    "How far a number from ONNX may be from the engine's, relatively or absolutely.",
  ),
};

export type ContractOptions = Given<typeof contractOptions>;

/** One promise of every stage. `run` rejects if the stage breaks it. */
export interface ContractCheck {
  readonly name: string;
  run(): Promise<void>;
}

const LONE_ROWS = 25;

async function outputsOf(model: Transformer, rows: Frame): Promise<Record<string, unknown>[]> {
  return (await model.transform(rows)).select(...model.outputs.map(({ name }) => name)).toObjects();
}

async function checkOnnx(model: Transformer, rows: Frame, tolerance: number): Promise<void> {
  const exported = await loadOnnx(await encodeOnnx(model));
  const { outputs } = signatureOf(model);
  for (const count of [0, 1, 2, rows.rowCount]) {
    const some = rows.head(count);
    const expected = (await model.transform(some))
      .select(...outputs.map(({ column }) => column))
      .toObjects();
    const actual = await outputsOf(
      exported,
      some.select(...exported.inputs.map(({ name }) => name)),
    );
    const [wanted, found] = [expected, actual].map((objects) =>
      objects.flatMap(Object.values).flat(),
    );
    assert.equal(
      found!.length,
      wanted!.length,
      `ONNX gives another number of values for ${count} rows`,
    );
    for (const [at, value] of wanted!.entries()) {
      const own = found![at];
      const isClose =
        Object.is(own, value) ||
        (own !== null &&
          value !== null &&
          Math.abs(Number(own) - Number(value)) <=
            tolerance * Math.max(1, Math.abs(Number(value))));
      assert.ok(isClose, `ONNX gives ${own} where the engine gives ${value}`);
    }
  }
}

/** The checks that every built-in stage passes, for a stage or pipeline of your own. Run each as a test. */
export function stageContract(stage: Stage, options: ContractOptions): ContractCheck[] {
  if (!isStage(stage))
    throw new OptionError("stage", "stageContract takes a stage, as made with new");
  const { training, test, onnx, tolerance } = resolveOptions(
    "stageContract",
    contractOptions,
    options,
  );
  const fit = async (run: RunOptions = {}) =>
    stage instanceof Estimator ? stage.fit(training, run) : stage;
  const fitted = once(fit);

  const checks: Record<string, () => Promise<unknown>> = {
    async "fits the same model again, on any number of threads, and changes nothing"() {
      const before = [training.toObjects(), test.toObjects()];
      const model = await fit({ threads: 1 });
      for (const threads of [1, 2, 3, 10])
        assert.deepEqual((await fit({ threads })).state, model.state);
      await model.transform(test);
      const passedOn = async (threads: number) =>
        (await model.whileFitting(training, enterCluster({ threads }))).toObjects();
      assert.deepEqual(
        await passedOn(2),
        await passedOn(1),
        "the stage gives later stages other training rows each time",
      );
      assert.deepEqual(
        [training.toObjects(), test.toObjects()],
        before,
        "the stage changed the rows that it was given",
      );
      const given = fieldOf(stage, "options") ?? fieldOf(stage, "stages") ?? model.state;
      assert.ok(Object.isFrozen(model.state) && Object.isFrozen(given));
      assert.deepEqual(structuredClone(model.state), model.state);
    },

    async "adds the columns that it declares, and keeps the others"() {
      const model = await fitted();
      const declared = model.outputs.map(({ name, kind }) => ({ name, kind }));
      assert.deepEqual((await model.transform(test)).schema, [...test.schema, ...declared]);
    },

    async "predicts a row alike alone, in a batch, and with columns reordered"() {
      const model = await fitted();
      const all = await outputsOf(model, test);
      assert.deepEqual(await outputsOf(model, test.select(...test.columnNames.toReversed())), all);
      for (let row = 0; !model.readsOtherRows && row < Math.min(LONE_ROWS, test.rowCount); row++) {
        const lone = Frame.fromObjects(test.take([row]).toObjects());
        assert.deepEqual(await outputsOf(model, lone), [all[row]]);
      }
      assert.deepEqual(await outputsOf(model, test.take([])), []);
    },

    async "names a missing input, and refuses to overwrite a column"() {
      const model = await fitted();
      const column = model.inputs[0]!.name;
      await assert.rejects(model.transform(test.drop(column)), { code: "missing-column", column });
      if (model.outputs.length > 0)
        await assert.rejects(model.transform(await model.transform(test)), /would overwrite/);
    },

    "saves and loads to the same outputs and the same bytes": () =>
      withScratch(async (folder) => {
        const model = await fitted();
        const [first, second] = [join(folder, "first"), join(folder, "second")];
        await save(model, first);
        const loaded = await load(first);
        await save(loaded, second);
        assert.deepEqual(loaded.state, model.state);
        assert.deepEqual(await outputsOf(loaded, test), await outputsOf(model, test));
        assert.deepEqual(await readFile(second), await readFile(first));
      }),

    "loads a state that was tampered with only if it still works": () =>
      withScratch(async (folder) =>
        checkTampering(await fitted(), test.head(), join(folder, "changed")),
      ),

    ...(onnx && {
      "exports to ONNX with the same outputs for 0, 1, 2 and all rows": async () =>
        checkOnnx(await fitted(), test, tolerance),
    }),

    async "obeys a signal that has already fired, and refuses what is not a frame"() {
      const [model, signal] = [await fitted(), AbortSignal.abort()];
      await assert.rejects(model.transform(test, { signal }), { name: "AbortError" });
      await assert.rejects(model.transform([{}] as never), /takes a Frame/);
      if (!(stage instanceof Estimator)) return;
      await assert.rejects(stage.fit(training, { signal }), { name: "AbortError" });
      await assert.rejects(stage.fit(training.take([])), /no rows/);
    },
  };
  return Object.entries(checks).map(([name, check]) => ({
    name,
    async run() {
      await check();
    },
  }));
}
