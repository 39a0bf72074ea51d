import type { Link } from "../../compute/trees.js";
import { ModelFileError } from "../../core/errors.js";
import { integer } from "../../core/options.js";
import { MOST_CLASSES } from "../../core/target.js";
import { counted, quote } from "../../core/wording.js";
import type { TreeInput } from "../../models/trees/tree-inputs.js";
import { type BoostedTrees, codedInput } from "./boosted-model.js";
import {
  anyText,
  checkLevels,
  damaged,
  Fields,
  featureCount,
  parseJson,
  unsupported,
} from "./fields.js";
import { type ForeignTree, listedCodes } from "./foreign-trees.js";
import { featureNames, givenLevels, NAME_CATEGORIES, type Settings } from "./options.js";
import { readTree } from "./xgboost-tree.js";

const [FIRST_VERSION, LAST_VERSION] = [1, 3];

const LINKS = new Map(
  Object.entries({
    identity: `reg:squarederror reg:squaredlogerror reg:pseudohubererror reg:absoluteerror
      reg:quantileerror rank:pairwise rank:ndcg rank:map`,
    exponential: "count:poisson reg:gamma reg:tweedie",
    logistic: "binary:logistic reg:logistic",
    softmax: "multi:softprob multi:softmax",
  }).flatMap(([link, names]) => names.split(/\s+/).map((name) => [name, link as Link])),
);

/** XGBoost writes NaN and Infinity, which JSON does not have. */
export function parseXgboost(text: string): unknown {
  return parseJson(
    "the file",
    text.replace(/(?<=[[,:]\s?)(?:NaN|-?Infinity)(?=\s?[\],}])/g, '"$&"'),
  );
}

/** They are saved as answers, and the trees add to scores. */
function baseScoresOf(parameters: Fields, link: Link, outputs: number): number[] {
  const text = parameters.get("base_score", anyText).replace(/[[,\]]/g, " ");
  const given = new Fields(parameters.place, { base_score: text }).numbers("base_score");
  if (given.length !== 1 && given.length !== outputs)
    throw damaged(`base_score has ${counted(given.length, "number")} instead of ${outputs}`);
  return Array.from({ length: outputs }, (_, output) => {
    const answer = Math.fround(given[output % given.length]!);
    if (link === "logistic") return Math.log(answer / (1 - answer));
    return link === "exponential" ? Math.log(answer) : answer;
  });
}

/** After early stopping, scikit-learn's wrapper predicts with the best round, and a Booster with all. */
function roundsToKeep(learner: Fields, rounds: number, { onWarning }: Settings): number {
  const attributes = learner.part("attributes");
  const best = attributes.number("best_iteration", integer(0), rounds) + 1;
  if (best >= rounds) return rounds;
  const isWrapped = attributes.has("scikit_learn");
  onWarning?.({
    code: "stopped-early",
    column: null,
    message: isWrapped
      ? `keeping the best ${best} of ${rounds} rounds, as XGBoost's scikit-learn models do.`
      : `keeping all ${rounds} rounds, as Booster.predict does. For the best ${best}, save booster[:${best}].`,
  });
  return isWrapped ? best : rounds;
}

/** Each output's trees in turn. A round may have several for one output before the next's. */
function treesOf(booster: Fields, model: Fields, outputs: number): ForeignTree[] {
  const count = model.part("gbtree_model_param").number("num_trees", integer(0));
  const owners = model.numbers("tree_info", count);
  const weights = booster.has("weight_drop") ? booster.numbers("weight_drop", count) : [];
  const byOutput = Array.from({ length: outputs }, (): ForeignTree[] => []);
  for (const [at, tree] of model.items("trees", count).entries())
    byOutput[owners[at]!]?.push(readTree(new Fields(`tree ${at}`, tree), weights[at] ?? 1));
  if (byOutput.some(({ length }) => length * outputs !== count))
    throw damaged("tree_info does not give each class as many trees");
  return owners.map((_, at) => byOutput[at % outputs]![Math.floor(at / outputs)]!);
}

/** Since 3.1, the file has the names of a data frame's categories: numbers, or text end to end. */
function savedLevels(name: string, saved: unknown): string[] | undefined {
  const list =
    saved === undefined ? undefined : new Fields(`the categories of ${quote(name)}`, saved);
  const values = list?.numbers("values") ?? [];
  if (!list || values.length === 0) return undefined;
  if (!list.has("offsets")) return values.map(String);
  // From pandas, XGBoost counts characters but keeps that many bytes, so that the last are lost.
  if (values.some((byte) => byte < 0 || byte > 127)) {
    throw new ModelFileError(
      `the categories of ${quote(name)} are not all ASCII, and XGBoost does not save those whole; ${NAME_CATEGORIES}`,
    );
  }
  const [text, starts] = [Buffer.from(values).toString(), list.numbers("offsets")];
  return starts.slice(1).map((end, at) => text.slice(starts[at], end));
}

/** XGBoost's JSON format, as `save_model` writes it. */
export function readXgboost(file: Fields, settings: Settings): BoostedTrees {
  const version = file.numbers("version", 3);
  if (!(version[0]! >= FIRST_VERSION && version[0]! <= LAST_VERSION))
    throw unsupported(`XGBoost ${version.join(".")}`, `${FIRST_VERSION} to ${LAST_VERSION} are`);
  const learner = new Fields("the learner", file.raw("learner"));
  const booster = learner.part("gradient_booster");
  const kind = booster.get("name", anyText);
  if (kind !== "gbtree" && kind !== "dart") throw unsupported(`XGBoost's booster ${quote(kind)}`);
  const objective = learner.part("objective").get("name", anyText);
  const link = LINKS.get(objective);
  if (!link) throw unsupported(`XGBoost's objective ${quote(objective)}`);
  const parameters = learner.part("learner_model_param");
  if (parameters.number("num_target", integer(0), 1) > 1)
    throw unsupported("an XGBoost model of several targets");
  const outputs = link === "softmax" ? parameters.number("num_class", integer(2, MOST_CLASSES)) : 1;
  const count = parameters.number("num_feature", featureCount);

  const model = (kind === "dart" ? booster.part("gbtree") : booster).part("model");
  const perRound =
    outputs * model.part("gbtree_model_param").number("num_parallel_tree", integer(1), 1);
  const all = treesOf(booster, model, outputs);
  const trees = all.slice(0, perRound * roundsToKeep(learner, all.length / perRound, settings));

  const isNamed = learner.has("feature_names") && learner.items("feature_names").length > 0;
  const own = isNamed ? learner.texts("feature_names", count) : undefined;
  const codes = listedCodes(trees);
  const lists = model.has("cats") ? model.part("cats").items("enc") : [];
  const features = featureNames(settings, count, own).map((name, at): TreeInput => {
    const levels = givenLevels(settings, name) ?? savedLevels(name, lists[at]);
    if (levels) return { name, kind: "category", levels: checkLevels(name, levels) };
    return codes.has(at) ? codedInput(name, codes.get(at)) : { name, kind: "number" };
  });
  const baseScores = baseScoresOf(parameters, link, outputs).map(Math.fround);
  return { features, trees, link, baseScores, singlePrecision: true };
}
