import type { Frame } from "../../core/frames/frame.js";
import { rowsWhere } from "../../core/frames/partition.js";
import type { RunOptions } from "../../core/running/run.js";
import type { HeldOutFit } from "../../core/stages/capabilities.js";
import { denseRows } from "../../core/system/memory.js";
import { predictionWidth } from "../../core/tasks/tasks.js";
import { predictedNumbers } from "../wrappers/wrapper.js";
import type { OnWatched } from "./boosting.js";
import type { TreeModel, TreeModelState } from "./tree-model.js";

/** Runs a fit of bags, and predicts each row by the mean of those that watched it. */
export async function withWatchedRows<Model extends TreeModel>(
  frame: Frame,
  { signal, threads }: RunOptions,
  fit: (onWatched: OnWatched) => Promise<Model>,
): Promise<HeldOutFit<Model>> {
  const bags: Parameters<OnWatched>[] = [];
  const model = await fit(async (...bag) => void bags.push(bag));
  const Bag = model.constructor as new (state: TreeModelState) => Model;
  const width = predictionWidth(model.target);
  const inputs = frame.select(...model.inputs.map(({ name }) => name));
  const sums = denseRows(frame.rowCount, width, "prediction");
  const counts = new Uint16Array(frame.rowCount);
  for (const [{ ensemble }, marks] of bags) {
    const rows = rowsWhere(frame.rowCount, (row) => marks[row] === 1);
    const predicted = await new Bag({ ...model.state, ensemble }).transform(inputs.take(rows), {
      signal,
      threads,
    });
    const values = predictedNumbers(model.target, predicted);
    for (const [at, row] of rows.entries()) {
      counts[row]!++;
      for (let slot = 0; slot < width; slot++)
        sums[row * width + slot]! += values[at * width + slot]!;
    }
  }
  // A row that no bag watched gets 0 / 0.
  return { model, heldOut: sums.map((total, at) => total / counts[Math.floor(at / width)]!) };
}
