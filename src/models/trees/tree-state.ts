import type { Ensemble } from "../../compute/trees.js";
import { isRecord } from "../../core/options.js";
import type { TaskName } from "../../core/tasks/task.js";
import { taskOf } from "../../core/tasks/tasks.js";
import { checkVectorInput } from "../../features/vector-input.js";
import {
  areNames,
  ensure,
  isFiniteArray,
  isScalarField,
  isTarget,
  isVocabulary,
} from "../../registry/state-checks.js";
import { isSoundSet } from "./level-sets.js";
import { OTHER_CODES, plainFeatures, type TreeInput } from "./tree-inputs.js";
import type { TreeModelState } from "./tree-model.js";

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

function isInput(input: TreeInput): boolean {
  if (!isScalarField(input) || !["string", "undefined"].includes(typeof input.source)) return false;
  if (input.kind !== "category") return (input.zeroIsMissing ?? true) === true;
  const { levels, labels = levels, coded } = input;
  const isCode = (level: string, at: number) =>
    at + 1 < levels.length ? /^(0|[1-9]\d{0,9})$/.test(level) : level === OTHER_CODES;
  return (
    (coded === undefined || (coded === true && levels.length > 0 && levels.every(isCode))) &&
    isVocabulary(input) &&
    labels.length === levels.length &&
    labels.every((label) => typeof label === "string")
  );
}

function checkTrees(ensemble: Ensemble, features: readonly TreeInput[]): void {
  const { treeStarts, feature, leftChild, threshold, value } = ensemble;
  ensure(treeStarts[0] === 0 && treeStarts.at(-1) === feature.length, "trees");
  const { baseScores, leafVectors = new Float64Array(), gain, rowCount } = ensemble;
  const vectorCount = leafVectors.length / baseScores.length;
  ensure(Number.isInteger(vectorCount) && isFiniteArray(leafVectors, leafVectors.length), "leaves");
  const { levelLists = new Int32Array() } = ensemble;
  ensure(levelLists instanceof Int32Array, "arrays");
  const isValue = (given: number) =>
    vectorCount > 0
      ? Number.isInteger(given) && given >= 0 && given < vectorCount
      : Number.isFinite(given);
  const parents = new Uint8Array(feature.length);
  for (let tree = 0; tree + 1 < treeStarts.length; tree++) {
    const [begin, end] = [treeStarts[tree]!, treeStarts[tree + 1]!];
    ensure(begin < end && end <= feature.length, "trees");
    for (let node = begin; node < end; node++) {
      ensure(parents[node] === (node === begin ? 0 : 1) && isValue(value[node]!), "nodes");
      ensure(gain[node]! >= 0 && rowCount[node]! >= 0, "nodes");
      if (feature[node] === -1) continue;
      const input = features[feature[node]!];
      const left = leftChild[node]!;
      ensure(left > node && left + 1 < end && !parents[left] && !parents[left + 1], "nodes");
      parents[left] = parents[left + 1] = 1;
      ensure(
        input?.kind === "category"
          ? isSoundSet(ensemble, node, input.levels.length)
          : input !== undefined && !Number.isNaN(threshold[node]),
        "splits",
      );
    }
  }
}

/** Throws unless the state is that of a sound tree model for the task. */
export function checkTreeState<State extends TreeModelState>(
  given: unknown,
  task: TaskName,
): State {
  const state = given as State;
  const { target, features, ensemble, link } = state;
  const { averaged = true, validationLosses = new Float64Array(), outOfBag } = state;
  ensure(
    isRecord(state.options) &&
      averaged === true &&
      (state.singlePrecision ?? true) === true &&
      (state.outOfTime ?? true) === true &&
      Number.isInteger(state.fitCount ?? 1) &&
      validationLosses instanceof Float64Array,
    "options",
  );
  ensure(
    outOfBag === undefined ||
      [outOfBag.rows, ...Object.values(outOfBag.metrics)].every(Number.isFinite),
    "scores",
  );
  ensure(isTarget(target) && taskOf(target).name === task, "labels");
  ensure(
    state.vector === undefined || checkVectorInput(state.vector) <= features.length,
    "columns",
  );
  ensure(
    features.every(isInput) &&
      areNames([
        ...plainFeatures(state).map(({ name }) => name),
        ...(target.offset ? [target.offset.column] : []),
      ]),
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
  const [forTwo, forMore] = state.averaged ? ["complement", "identity"] : ["logistic", "softmax"];
  const links =
    classCount === 0 ? ["identity", "exponential"] : [classCount === 2 ? forTwo : forMore];
  const { baseScores } = ensemble;
  ensure(
    links.includes(link) &&
      (!target.offset || (classCount <= 2 && !state.averaged)) &&
      baseScores.length === (classCount > 2 ? classCount : 1) &&
      baseScores.every(Number.isFinite),
    "outputs",
  );
  ensure(
    ensemble.treeStarts.length > (ensemble.leafVectors?.length ? 1 : baseScores.length),
    "trees",
  );
  checkTrees(ensemble, features);
  return state;
}
