import { extname } from "node:path";
import { checkModel, type Transformer } from "../../core/stages/stage.js";
import { checkPath, writeTogether } from "../../core/system/files.js";
import { taskOf } from "../../core/tasks/tasks.js";
import { freeName, quote } from "../../core/wording.js";
import { lastPart } from "../../evaluation/explanations/parts.js";
import { StringIndexerModel } from "../../features/string-indexer.js";
import { TargetEncoderModel } from "../../features/target-encoding/target-encoder-model.js";
import type { TreeInput } from "../../models/trees/tree-inputs.js";
import { TreeModel } from "../../models/trees/tree-model.js";
import { keyOf } from "./key.js";
import { categoriesOf, type FileFeature, type Layout, layoutOf } from "./layout.js";
import { objectiveFor } from "./objectives.js";
import { type PandasValue, pandasLine, pandasValues } from "./pandas-line.js";
import { refuse } from "./refusal.js";
import { type Codes, splitterOf } from "./splits.js";
import { line, treeText } from "./tree-text.js";

/** Stages that only give codes, parts of dates or statistics, which the key describes, or that add nothing. */
function isDescribed(step: Transformer): boolean {
  if (step instanceof StringIndexerModel) return step.state.handleInvalid !== "keep";
  if (step instanceof TargetEncoderModel) return true;
  return step.outputs.length === 0 || ["DateParts", "VectorAssembler"].includes(step.type);
}

function boostedTreesIn(model: Transformer): { trees: TreeModel; before: readonly Transformer[] } {
  const { model: trees, before } = lastPart(model);
  if (trees.description.leaderboard)
    throw refuse("it holds one model of boosted trees, and not a blend; export to .onnx");
  if (!(trees instanceof TreeModel && trees.description.family === "gbt"))
    throw refuse(`it holds only boosted trees, and not a ${quote(trees.type)}; export to .onnx`);
  const { target }: TreeModel = trees;
  if (target.offset)
    throw refuse(`it has no place for the offset ${quote(target.offset.column)}; export to .onnx`);
  if (taskOf(target).name === "survival")
    throw refuse("it has no objective for survival; export to .onnx");
  const stage = before.find((step) => !isDescribed(step));
  if (stage) throw refuse(`LightGBM cannot run the stage ${quote(stage.type)}; export to .onnx`);
  return { trees, before };
}

/**
 * Makes the features' names safe: the file separates names by spaces, and LightGBM's data sets
 * refuse JSON's punctuation.
 */
function namesOf(features: readonly FileFeature[]): string[] {
  const names: string[] = [];
  for (const { name } of features)
    names.push(freeName(name.replace(/[\s\p{Cc}",:[\]{}=]/gu, "_"), names));
  return names;
}

function codesOf(input: TreeInput, list: readonly PandasValue[] | undefined): Codes {
  if (list) return list.map(({ level }, code) => [code, level]);
  return input.kind === "category" ? input.levels.map((name, level) => [Number(name), level]) : [];
}

function infoOf(input: TreeInput, codes: Codes): string {
  if (input.kind !== "category") return "[-inf:inf]";
  return [-1, ...codes.map(([code]) => code).filter((code) => !Number.isNaN(code))].join(":");
}

/** The file is in pieces, as with many trees and levels it may be too long for one string. */
function modelText(
  { state, target, numTrees }: TreeModel,
  layout: Layout,
  names: readonly string[],
): Buffer[] {
  const { link, ensemble } = state;
  const features = layout.features.map(({ input }) => input);
  const outputs = ensemble.baseScores.length;
  const { objective, parameter } = objectiveFor(target, link);
  const lists = features.map(categoriesOf).map((levels) => levels && pandasValues(levels));
  const codes = features.map((input, at) => codesOf(input, lists[at]));
  const splitOf = splitterOf(state, layout, codes);
  const trees = Array.from({ length: numTrees }, (_, tree) =>
    Buffer.from(treeText(ensemble, splitOf, tree)),
  );
  const categorical = [...features.keys()].filter((at) => features[at]!.kind === "category");
  const head = `tree
version=v4
num_class=${outputs}
num_tree_per_iteration=${outputs}
label_index=0
max_feature_idx=${features.length - 1}
objective=${objective}
feature_names=${names.join(" ")}
feature_infos=${features.map((input, at) => infoOf(input, codes[at]!)).join(" ")}
${line(
  "tree_sizes",
  trees.map(({ length }) => length),
)}
`;
  const tail = `end of trees

parameters:
[boosting: gbdt]
[objective: ${objective.split(" ")[0]}]
${parameter ? `[${parameter}]\n` : ""}[num_class: ${outputs}]
[categorical_feature: ${categorical.join()}]

end of parameters

${pandasLine(lists.filter((list) => list !== undefined))}
`;
  return [Buffer.from(head), ...trees, Buffer.from(tail)];
}

/** Does the work of `exportLightgbm`, and also returns the features that a caller must look up by pairs. */
export async function writeLightgbm(
  model: Transformer,
  path: string,
): Promise<{ paths: string[]; pairFeatures: string[] }> {
  const { trees, before } = boostedTreesIn(checkModel("exportLightgbm", model));
  const stem = checkPath("exportLightgbm", path).slice(0, path.length - extname(path).length);
  const layout = layoutOf(trees.state.features, before);
  const names = namesOf(layout.features);
  const key = keyOf(trees.target, layout, before, names);
  const files = [
    [path, modelText(trees, layout, names)],
    [`${stem}.codes.json`, `${JSON.stringify(key, null, 2)}\n`],
  ] as const;
  await writeTogether(files);
  return {
    paths: files.map(([written]) => written),
    pairFeatures: names.filter((_, at) => layout.features[at]!.pair),
  };
}

/**
 * Writes boosted trees in LightGBM's text format, and beside them a key to the features and their
 * categories' codes. Returns both paths.
 */
export async function exportLightgbm(model: Transformer, path: string): Promise<string[]> {
  return (await writeLightgbm(model, path)).paths;
}
