// When `train` leaves a table's numbers in their file, and what it then collects on the way.

import { isInCluster } from "../core/cluster/cluster.js";
import { OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { labelInputs } from "../core/stages/pipeline.js";
import type { Transformer } from "../core/stages/stage.js";
import { availableMemory } from "../core/system/memory.js";
import { taskOf } from "../core/tasks/tasks.js";
import { reserve, standInRows } from "../data/streamed/loading.js";
import { reserveHashes } from "../data/streamed/row-hashes.js";
import { targetOf } from "../evaluation/predictions.js";
import { leakSample } from "../evaluation/warnings/leak.js";
import type { Settings } from "./train-options.js";

const MAX_HELD_BYTES = 400e6;
/** A table that is held is also copied and binned, which takes about three times its size. */
const MAX_HELD_SHARE = 0.25;

/** What keeps this run from streaming, if anything does. */
function obstacleOf(
  data: Frame | string,
  { model, effort, grid, folds, init, task, calibrate, interval }: Settings,
): string | undefined {
  if (typeof data !== "string") return "a Frame is in memory already";
  if (model !== "gbt") return `${optionText("model", model)} needs the whole table`;
  if (effort === "best") return `${optionText("effort", effort)} needs the whole table`;
  if (init) return `${optionText("init")} needs the whole table`;
  if (task === "ranking" || task === "survival")
    return `${optionText("task", task)} needs the whole table`;
  if (grid || folds) return "cross-validation needs the whole table";
  if (calibrate || interval) return "out-of-fold predictions need the whole table";
  return isInCluster() ? "each rank holds its share of the rows" : undefined;
}

/** Whether the run may stream its table. It is an error to ask for that where it cannot. */
export function canStream(data: Frame | string, settings: Settings): boolean {
  const { streaming } = settings;
  const obstacle = obstacleOf(data, settings);
  if (streaming && obstacle)
    throw new OptionError("streaming", `${optionText("streaming")} has no effect, as ${obstacle}`);
  return !obstacle && streaming !== false;
}

/** The size of its numbers beyond which a table is streamed. */
export function maxHeldBytes({ streaming }: Settings): number {
  return streaming ? 0 : Math.min(MAX_HELD_BYTES, MAX_HELD_SHARE * availableMemory());
}

/** Has the pass that scores the test rows collect what the checks and the report will need. */
export function reserveForChecks(
  model: Transformer,
  training: Frame,
  test: Frame | undefined,
): void {
  if (!training.isStreamed) return;
  const [inputs, target] = [model.inputs.map(({ name }) => name), targetOf(model)];
  const [label] = labelInputs(model).map(({ name }) => name);
  reserve(leakSample(training.select(...inputs, label!), label!, taskOf(target)));
  for (const frame of test ? [training, test] : [training]) {
    reserve(standInRows(frame));
    if (test) reserveHashes(frame);
  }
}
