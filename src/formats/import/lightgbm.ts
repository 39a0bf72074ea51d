import type { Link } from "../../compute/trees.js";
import { integer, number } from "../../core/options.js";
import { MAX_CLASSES } from "../../core/stages/target.js";
import { quote } from "../../core/wording.js";
import type { TreeInput } from "../../models/trees/tree-inputs.js";
import { lossOfObjective } from "../lightgbm/objectives.js";
import { type BoostedTrees, checkCategoryNames, codedInput } from "./boosted-model.js";
import { anyText, checkLevels, damaged, Fields, unsupported } from "./fields.js";
import { type ForeignTree, listedCodes } from "./foreign-trees.js";
import { type MissingKinds, readTree } from "./lightgbm-tree.js";
import { featureNames, givenLevels, type Settings } from "./options.js";
import { levelsOf, mergeTwins, pandasLists } from "./pandas-lists.js";
import { candidatesOf, listsByFeature } from "./pandas-owners.js";

const VERSIONS = ["v2", "v3", "v4"];

const LINKS = new Map(
  Object.entries({
    identity: "regression regression_l1 huber fair quantile mape lambdarank rank_xendcg",
    exponential: "poisson gamma tweedie",
    logistic: "binary cross_entropy",
    softmax: "multiclass",
  }).flatMap(([link, names]) => names.split(" ").map((name) => [name, link as Link])),
);

export function looksLikeLightgbm(text: string): boolean {
  return /^tree\r?\n/.test(text);
}

/** Lines of key=value, or of a key alone. */
function fieldsIn(place: string, lines: string): Fields {
  const pairs = lines.split("\n").map((line) => {
    const [key] = line.split("=", 1);
    return [key, line.slice(key!.length + 1)];
  });
  return new Fields(place, Object.fromEntries(pairs));
}

/** The link, and what the trees' sum is multiplied by before it. */
function objectiveOf(header: Fields): { link: Link; slope: number } {
  if (!header.has("objective")) throw unsupported("a custom LightGBM objective");
  const [name = "", ...details] = header.texts("objective");
  const link = LINKS.get(name);
  if (!link) throw unsupported(`LightGBM's objective ${quote(name)}`);
  if (details.includes("sqrt")) throw unsupported("LightGBM's reg_sqrt");
  const parameters = fieldsIn("the objective", details.join("\n").replaceAll(":", "="));
  return {
    link,
    slope: name === "binary" ? parameters.number("sigmoid", number({ above: 0 })) : 1,
  };
}

/** The parameters list the categorical features by position, or after "name:" by name. */
function declaredCategorical(names: readonly string[], tail: string): Set<number> {
  const [, byName, listed] = /^\[categorical_feature: (name:)?(.+)\]$/m.exec(tail) ?? [];
  return new Set(listed?.split(",").map((item) => (byName ? names.indexOf(item) : Number(item))));
}

/** LightGBM's text format, as `save_model` writes it. */
export function readLightgbm(given: string, settings: Settings): BoostedTrees {
  const text = given.replaceAll("\r\n", "\n");
  const end = text.search(/^end of trees$/m);
  const [head = "", ...blocks] = text.slice(0, end < 0 ? undefined : end).split(/^(?=Tree=)/m);
  const header = fieldsIn("the header", head);
  const version = header.get("version", anyText);
  if (!VERSIONS.includes(version)) throw unsupported(`LightGBM's format ${quote(version)}`);
  const tail = text.slice(end);
  // The names of the categories come last, so a file that stops sooner may have lost them.
  if (end < 0 || !/\nend of parameters\s*(\npandas_categorical:[^\n]*\s*)?$/.test(tail))
    throw damaged(`it does not close with "end of ${end < 0 ? "trees" : "parameters"}"`);
  const { link, slope } = objectiveOf(header);
  const outputs = header.number(
    "num_tree_per_iteration",
    link === "softmax" ? integer(2, MAX_CLASSES) : integer(1, 1),
  );
  const sizes = header.has("tree_sizes") ? header.numbers("tree_sizes", blocks.length) : [];
  if (blocks.length % outputs !== 0) throw damaged("its last round lacks a tree");

  const count = header.number("max_feature_idx", integer(0)) + 1;
  const savedNames = header.texts("feature_names", count);
  const infos = header.texts("feature_infos", count);
  const isNamed = savedNames.some((name, at) => name !== `Column_${at}`);
  const names = featureNames(settings, count, isNamed ? savedNames : undefined);
  checkCategoryNames(names, settings);
  const scale = header.has("average_output") ? (slope * outputs) / blocks.length : slope;
  const missingKinds: MissingKinds = { zero: new Set(), gap: new Set() };
  let trees: readonly ForeignTree[] = blocks.map((block, at) =>
    readTree(fieldsIn(`tree ${at}`, block), scale, missingKinds),
  );
  const resized = sizes.findIndex((size, at) => size !== blocks[at]!.length);
  if (resized >= 0) throw damaged(`tree ${resized} is not of the length that tree_sizes gives`);

  const codes = listedCodes(trees);
  const candidates = candidatesOf(names, infos, declaredCategorical(savedNames, tail), trees);
  const lists = listsByFeature(candidates, pandasLists(tail), settings);
  for (const [at, list] of lists)
    if (givenLevels(settings, names[at]!)?.length !== list.length)
      trees = mergeTwins(trees, at, names[at]!, list);
  const features = names.map((name, at): TreeInput => {
    const list = lists.get(at);
    const levels = givenLevels(settings, name) ?? (list && levelsOf(name, list));
    const zeroIsMissing = missingKinds.zero.has(at);
    if (zeroIsMissing && (levels || missingKinds.gap.has(at)))
      throw unsupported(`zero_as_missing, as the splits on ${quote(name)} use it,`);
    if (levels) return { name, kind: "category", levels: checkLevels(name, levels) };
    if (codes.has(at)) return codedInput(name, codes.get(at));
    return { name, kind: "number", ...(zeroIsMissing && { zeroIsMissing }) };
  });
  const baseScores = new Array<number>(outputs).fill(0);
  const loss = lossOfObjective(header.texts("objective")[0]!, tail);
  return { features, trees, link, loss, baseScores, absentEntries: "zero" };
}
