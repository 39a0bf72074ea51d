import type { Ensemble } from "../compute/trees.js";
import { SCALAR_KINDS } from "../core/columns.js";
import { columnName, isRecord, list, text } from "../core/options.js";
import { labelValue, type Target } from "../core/target.js";
import type { TreeInput } from "../models/trees/tree-inputs.js";
import type { TreeModelState } from "../models/trees/tree-model.js";

// A checksum shows that a file is as it was written, not that it was written by us.

const ENSEMBLE_ARRAYS = {
  baseScores: Float64Array,
  treeStarts: Int32Array,
  sets: Uint8Array,
};
const NODE_ARRAYS = {
  feature: Int32Array,
  leftChild: Int32Array,
  missingLeft: Uint8Array,
  threshold: Float64Array,
  setStart: Int32Array,
  value: Float64Array,
  gain: Float64Array,
  rowCount: Float64Array,
};

function ensure(condition: boolean, what: string): void {
  if (!condition) throw new TypeError(`its ${what} are not valid`);
}

function isTarget(target: Target): boolean {
  if (![target.labelCol, target.predictionCol].every(columnName.accepts)) return false;
  if (target.task === "regression") return [target.mean, target.median].every(Number.isFinite);
  const { classes, shares, positiveClass } = target;
  return (
    columnName.accepts(target.probabilityCol) &&
    list(labelValue).accepts(classes) &&
    classes.length >= 2 &&
    classes.every((label) => typeof label === typeof classes[0]) &&
    shares.length === classes.length &&
    shares.every(Number.isFinite) &&
    (classes.length === 2
      ? classes.some((label) => label === positiveClass)
      : positiveClass === undefined)
  );
}

function isInput(input: TreeInput): boolean {
  return (
    columnName.accepts(input.name) &&
    SCALAR_KINDS.includes(input.kind) &&
    (input.kind !== "category" || list(text).accepts(input.levels))
  );
}

function checkTrees(ensemble: Ensemble, features: readonly TreeInput[]): void {
  const { treeStarts, feature, leftChild, setStart, threshold, value, sets } = ensemble;
  ensure(treeStarts[0] === 0 && treeStarts.at(-1) === feature.length, "trees");
  const parents = new Uint8Array(feature.length);
  for (let tree = 0; tree + 1 < treeStarts.length; tree++) {
    const [begin, end] = [treeStarts[tree]!, treeStarts[tree + 1]!];
    ensure(begin < end && end <= feature.length, "trees");
    for (let node = begin; node < end; node++) {
      ensure(parents[node] === (node === begin ? 0 : 1) && Number.isFinite(value[node]), "nodes");
      if (feature[node] === -1) continue;
      const input = features[feature[node]!];
      const left = leftChild[node]!;
      ensure(left > node && left + 1 < end && !parents[left] && !parents[left + 1], "nodes");
      parents[left] = parents[left + 1] = 1;
      ensure(
        input?.kind === "category"
          ? setStart[node]! >= 0 &&
              setStart[node]! + Math.ceil(input.levels.length / 8) <= sets.length
          : input !== undefined && !Number.isNaN(threshold[node]),
        "splits",
      );
    }
  }
}

/** Throws unless the state is that of a sound tree model for the task. */
export function checkTreeState<State extends TreeModelState>(
  given: unknown,
  task: State["target"]["task"],
): State {
  const state = given as State;
  const { target, features, ensemble, link } = state;
  ensure(isRecord(state.options) && state.validationLosses instanceof Float64Array, "options");
  ensure(target.task === task && isTarget(target), "labels");
  ensure(
    features.every(isInput) && list(columnName).accepts(features.map(({ name }) => name)),
    "columns",
  );
  for (const [name, kind] of Object.entries({ ...ENSEMBLE_ARRAYS, ...NODE_ARRAYS })) {
    const array = ensemble[name as keyof Ensemble];
    ensure(
      array instanceof kind &&
        (name in ENSEMBLE_ARRAYS || array.length === ensemble.feature.length),
      "arrays",
    );
  }
  const classCount = target.task === "regression" ? 0 : target.classes.length;
  const links =
    classCount === 0 ? ["identity", "exponential"] : [classCount === 2 ? "logistic" : "softmax"];
  const { baseScores } = ensemble;
  ensure(
    links.includes(link) &&
      baseScores.length === (classCount > 2 ? classCount : 1) &&
      baseScores.every(Number.isFinite),
    "outputs",
  );
  ensure(ensemble.treeStarts.length > baseScores.length, "trees");
  checkTrees(ensemble, features);
  return state;
}
