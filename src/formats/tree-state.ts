import type { Ensemble } from "../compute/trees.js";
import { isRecord } from "../core/options.js";
import { plainFeatures, type TreeInput } from "../models/trees/tree-inputs.js";
import type { TreeModelState } from "../models/trees/tree-model.js";
import {
  areNames,
  checkVectorInput,
  ensure,
  isScalarField,
  isTarget,
  isVocabulary,
} from "./state-checks.js";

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
  return isScalarField(input) && (input.kind !== "category" || isVocabulary(input));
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
    state.vector === undefined || checkVectorInput(state.vector) <= features.length,
    "columns",
  );
  ensure(
    features.every(isInput) && areNames(plainFeatures(state).map(({ name }) => name)),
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
