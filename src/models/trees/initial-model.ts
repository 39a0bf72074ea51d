import type { Ensemble, Link } from "../../compute/trees.js";
import { clusterOf } from "../../core/cluster/cluster.js";
import { pooledLevels } from "../../core/cluster/pooled.js";
import { OptionError } from "../../core/errors.js";
import { toCategory } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { translateLevels } from "../../core/frames/levels.js";
import { fieldOf, optional, satisfying } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import { Transformer } from "../../core/stages/stage.js";
import { ascending, type Target } from "../../core/stages/target.js";
import { taskOf } from "../../core/tasks/tasks.js";
import { listOf, quote } from "../../core/wording.js";
import { levelsGoing } from "./level-sets.js";
import { optionsOfLoss } from "./losses.js";
import { plainFeatures, type TreeInput, type TreeInputs } from "./tree-inputs.js";
import { TreeModel } from "./tree-model.js";

// Boosting that goes on from a fitted model. The new trees take its features, so that they can
// join its own in one ensemble.

const OPTION = "initialModel";

export const initialModel = optional(
  satisfying<Transformer>("a fitted model", (value) => value instanceof Transformer),
  "Boosted trees to go on from, or a pipeline that ends in them. The new model holds their rounds and then its own, and takes their features, loss and offset.",
);

/** The boosted trees that a model ends in. Wrappers that leave the label as it is are looked through. */
export function initialTrees(model: Transformer): TreeModel {
  const last = model.predictingSteps.findLast(({ target }) => target) ?? model;
  if (last.description.leaderboard)
    throw new OptionError(
      OPTION,
      "boosting can go on only from boosted trees, and not from a blend, even if trees are among its members",
    );
  const [inner, other] = last.innerModels;
  if (inner && !other && inner.label === "") return initialTrees(inner.model);
  if (last instanceof TreeModel && last.description.family === "gbt") return last;
  throw new OptionError(
    OPTION,
    `boosting can go on only from boosted trees, and not from a ${last.type}`,
  );
}

/** The options that a learner takes from its initial model, unless it is given others. */
export function inheritedOptions(model: unknown, given: object): Record<string, unknown> {
  if (!(model instanceof Transformer)) return {};
  const { target, state }: TreeModel = initialTrees(model);
  const offset = { offsetCol: target.offset?.column };
  if (target.task === "classification" || !target.loss || fieldOf(given, "lossType")) return offset;
  const isHuber = fieldOf(state.options, "lossType") === "huber";
  const huber = { lossType: "huber", huberDelta: fieldOf(state.options, "huberDelta") };
  return { ...offset, ...(isHuber ? huber : optionsOfLoss(target.loss)) };
}

/** Throws unless the initial model's scores mean what the new model's will. */
export function checkInitialModel(
  { target: old, state }: TreeModel,
  target: Target,
  link: Link,
): void {
  const refuse = (cause: string) =>
    new OptionError(OPTION, `boosting cannot go on from this model: ${cause}`);
  // An imported ranker is known only as a model of numbers.
  const isPlain = taskOf(old).name === "regression" && taskOf(target).name === "ranking";
  if (taskOf(old) !== taskOf(target) && !isPlain)
    throw refuse(`its task is ${taskOf(old).title}, and not ${taskOf(target).title}`);
  const [before, now] = [old, target].map((own) =>
    "classes" in own ? own.classes.map(String) : [],
  );
  if (before!.length !== now!.length || before!.some((name, at) => name !== now![at]))
    throw refuse(
      `its classes are ${listOf(before!)}, but ${quote(target.labelCol)} has ${listOf(now!)}; the new rows need the same classes, and a model of another program gets their names from the option classes of its import`,
    );
  if (state.link !== link)
    throw refuse(
      `its link is ${state.link}, but that of the new loss is ${link}; set lossType to suit it`,
    );
}

/** Rewrites every set as bits for the longer lists of levels. New levels go where missing values do. */
function widenedSets(
  ensemble: Ensemble,
  before: readonly TreeInput[],
  after: readonly TreeInput[],
): Ensemble {
  const setStart = ensemble.setStart.slice();
  const parts: Uint8Array[] = [];
  let length = 0;
  for (const [node, feature] of ensemble.feature.entries()) {
    const [old, wide] = [before[feature], after[feature]];
    if (old?.kind !== "category" || wide?.kind !== "category") continue;
    const bits = new Uint8Array(Math.ceil(wide.levels.length / 8));
    const left = levelsGoing(ensemble, node, old.levels.length, true);
    if (ensemble.missingLeft[node])
      for (let level = old.levels.length; level < wide.levels.length; level++) left.push(level);
    for (const level of left) bits[level >> 3]! |= 1 << (level & 7);
    setStart[node] = length;
    length += bits.length;
    parts.push(bits);
  }
  return {
    ...ensemble,
    setStart,
    sets: new Uint8Array(Buffer.concat(parts)),
    levelLists: new Int32Array(),
  };
}

/** The model's features and trees, with the levels that are new in these rows and have `minRows` of them. */
export function withNewLevels(
  { state }: TreeModel,
  frame: Frame,
  minRows: number,
  run: RunOptions,
): { inputs: TreeInputs; ensemble: Ensemble } {
  const plainCount = plainFeatures(state).length;
  const features = state.features.map((input, place) => {
    if (place >= plainCount || input.kind !== "category" || input.coded) return input;
    const column = toCategory(frame.scalar(input.name));
    const { levels, counts } = pooledLevels(clusterOf(run), column);
    const known = translateLevels(input, { ...column, levels });
    const added = levels
      .filter((_, code) => known[code]! < 0 && counts[code]! >= minRows)
      .sort(ascending);
    if (added.length === 0) return input;
    return {
      ...input,
      levels: [...input.levels, ...added],
      ...(input.labels && { labels: [...input.labels, ...added] }),
    };
  });
  const isSame = features.every((input, place) => input === state.features[place]);
  return {
    inputs: { features, ...(state.vector && { vector: state.vector }) },
    ensemble: isSame ? state.ensemble : widenedSets(state.ensemble, state.features, features),
  };
}

/** The model's scores before its link, with all rows' for one output and then for the next. */
export async function initialScores(
  model: TreeModel,
  frame: Frame,
  run: RunOptions,
): Promise<Float64Array> {
  const outputs = model.state.ensemble.baseScores.length;
  const byRow = await model.predictRows(frame, "identity", outputs, {
    ...run,
    onProgress: undefined,
  });
  const { rowCount } = frame;
  return byRow.map((_, at) => byRow[(at % rowCount) * outputs + Math.floor(at / rowCount)]!);
}
