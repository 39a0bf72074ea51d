import { countLevels, toCategory } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import { stagesOf } from "../core/pipeline.js";
import type { Transformer } from "../core/stage.js";
import type { Warning } from "../core/warning.js";
import { quote } from "../core/wording.js";
import { levelIndices } from "../models/trees/tree-inputs.js";
import { TreeModel } from "../models/trees/tree-model.js";

export function treeModelsIn(model: Transformer): TreeModel[] {
  return stagesOf(model).filter((stage) => stage instanceof TreeModel);
}

/** A few unknown categories are normal. Mostly unknown ones suggest another spelling or coding. */
export function unseenCategories(model: Transformer, frame: Frame): Warning[] {
  return treeModelsIn(model)
    .flatMap(({ state }) => state.features)
    .flatMap((input) => {
      if (input.kind !== "category" || input.levels.length === 0 || !frame.has(input.name))
        return [];
      const column = toCategory(frame.scalar(input.name));
      const known = levelIndices(input);
      const counts = countLevels(column);
      const unknown = counts.map((count, code) => (known.has(column.levels[code]!) ? 0 : count));
      const total = (values: Int32Array) => values.reduce((sum, count) => sum + count, 0);
      const share = total(unknown) / total(counts);
      if (!(share > 0.5)) return [];
      const example = column.levels[unknown.findIndex((count) => count > 0)];
      return {
        code: "unseen-categories",
        column: input.name,
        message: `${Math.round(100 * share)}% of the values of ${quote(input.name)}, such as ${quote(example)}, were unseen or rare in training and count as missing. The model knows values such as ${quote(input.levels[0])}.`,
      };
    });
}

export function constantPrediction(model: Transformer): Warning[] {
  if (treeModelsIn(model).some(({ state }) => state.ensemble.feature.some((index) => index >= 0)))
    return [];
  return [
    {
      code: "constant-prediction",
      column: null,
      message:
        "no tree found a split, so every row gets the same answer. In a small table, try --set minInstancesPerNode=2.",
    },
  ];
}
