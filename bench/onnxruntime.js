import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { exportOnnx } from "firesteel";
import { loadRuntime } from "#internal/formats/onnx/runtime.js";

/**
 * Times the model's export on ready-made tensors, and holds it to the engine's answers.
 * @param {import("firesteel").Transformer} model
 * @param {import("firesteel").Frame} answers With the inputs.
 * @param {string} folder
 * @param {number} threads
 */
export async function timeInOnnxruntime(model, answers, folder, threads) {
  const runtime = await loadRuntime();
  assert.ok(runtime, "onnxruntime-node is not installed");
  const path = join(folder, "model.onnx");
  await exportOnnx(model, path);
  const options = { intraOpNumThreads: threads };
  const session = await runtime.InferenceSession.create(readFileSync(path), options);
  const shape = [answers.rowCount, 1];
  const feeds = model.inputs.map(({ name }) => {
    const column = answers.column(name);
    return [
      name,
      "codes" in column
        ? new runtime.Tensor(
            "string",
            Array.from(column.codes, (code) => column.levels[code] ?? ""),
            shape,
          )
        : new runtime.Tensor("float64", Float64Array.from(column.values ?? []), shape),
    ];
  });
  const started = performance.now();
  const outputs = await session.run(Object.fromEntries(feeds));
  const predict = (performance.now() - started) / 1000;

  const name = answers.has("probability") ? "probability" : "prediction";
  const [ours] = [answers.take([0]).toObjects()[0]?.[name]].flat();
  assert.ok(Math.abs(Number(outputs[name]?.data[0]) / Number(ours) - 1) < 1e-6);
  const { version } = createRequire(import.meta.url)("onnxruntime-node/package.json");
  return { version, predict };
}
