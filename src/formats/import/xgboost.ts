import type { Link } from "../../compute/trees.js";
import { ModelFileError } from "../../core/errors.js";
import { optionText } from "../../core/option-text.js";
import { fieldOf, integer } from "../../core/options.js";
import type { OwnLoss } from "../../core/stages/target.js";
import { MAX_CLASSES } from "../../core/stages/target.js";
import { counted, listOf, quote } from "../../core/wording.js";
import type { TreeInput } from "../../models/trees/tree-inputs.js";
import { type BoostedTrees, checkCategoryNames, codedInput } from "./boosted-model.js";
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
import { savedLevels } from "./xgboost-categories.js";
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

/** What a model of this objective is judged by. */
function lossOf(name: string, objective: Fields): OwnLoss | undefined {
  // A quantile is saved as a list of one.
  const parameter = (part: string, field: string) =>
    Number(String(fieldOf(objective.raw(part), field)).replace(/[[\]()]/g, ""));
  return new Map<string, OwnLoss>([
    ["reg:absoluteerror", { metric: "mae" }],
    [
      "reg:quantileerror",
      { metric: "pinball", quantile: parameter("quantile_loss_param", "quantile_alpha") },
    ],
    ["count:poisson", { metric: "deviance", power: 1 }],
    ["reg:gamma", { metric: "deviance", power: 2 }],
    [
      "reg:tweedie",
      {
        metric: "deviance",
        power: parameter("tweedie_regression_param", "tweedie_variance_power"),
      },
    ],
  ]).get(name);
}

/** Strings, which are passed over, and the values that `JSON.parse` would refuse or round. */
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|(?<=[[,:\s])-?\d{16,}(?=\s*[\],}])/g;

/** XGBoost writes NaN and Infinity, which JSON does not have, and integer categories of 64 bits. */
export function parseXgboost(text: string): unknown {
  return parseJson(
    "the file",
    text.replace(TOKENS, (token) => (token[0] === '"' ? token : `"${token}"`)),
  );
}

const isListed = (fields: Fields, name: string) =>
  fields.has(name) && fields.items(name).length > 0;

/**
 * Converts the base scores, which XGBoost saves on the scale of predictions, to the raw scores that
 * the trees add to.
 */
function baseScoresOf(parameters: Fields, link: Link, outputs: number): number[] {
  const text = parameters.get("base_score", anyText).replace(/[[,\]]/g, " ");
  const given = new Fields(parameters.place, { base_score: text }).numbers("base_score");
  if (given.length !== 1 && given.length !== outputs)
    throw damaged(`base_score has ${counted(given.length, "number")} instead of ${outputs}`);
  return Array.from({ length: outputs }, (_, output) => {
    const prediction = Math.fround(given[output % given.length]!);
    if (link === "logistic") return Math.log(prediction / (1 - prediction));
    return link === "exponential" ? Math.log(prediction) : prediction;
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

function namesOf(learner: Fields, count: number, settings: Settings): readonly string[] {
  const savedNames = isListed(learner, "feature_names")
    ? learner.texts("feature_names", count)
    : undefined;
  const names = featureNames(settings, count, savedNames);
  if (names.includes("")) {
    throw new ModelFileError(
      `feature ${names.indexOf("")} has an empty name; name them all with ${optionText("features")}`,
    );
  }
  checkCategoryNames(names, settings);
  return names;
}

/** Before 3.1, XGBoost took a data frame's codes and forgot the categories, which may be numbers too. */
function warnOfCodes(learner: Fields, features: readonly TreeInput[], settings: Settings): void {
  if (!isListed(learner, "feature_names") || !isListed(learner, "feature_types")) return;
  const types = learner.texts("feature_types", features.length);
  const names = features
    .filter(({ name }, at) => types[at] === "c" && !givenLevels(settings, name))
    .map(({ name }) => name);
  if (names.length === 0) return;
  settings.onWarning?.({
    code: "assumed-categories",
    column: names.length === 1 ? names[0]! : null,
    message: `the file does not name the categories of ${listOf(names)}, so rows must hold their codes, from 0. To give the values that a data frame had, ${NAME_CATEGORIES}.`,
  });
}

/** XGBoost's model, as `save_model` writes it in JSON or UBJSON. */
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
  const outputs = link === "softmax" ? parameters.number("num_class", integer(2, MAX_CLASSES)) : 1;
  const count = parameters.number("num_feature", featureCount);

  const model = (kind === "dart" ? booster.part("gbtree") : booster).part("model");
  const perRound =
    outputs * model.part("gbtree_model_param").number("num_parallel_tree", integer(1), 1);
  const all = treesOf(booster, model, outputs);
  const trees = all.slice(0, perRound * roundsToKeep(learner, all.length / perRound, settings));

  const codes = listedCodes(trees);
  const lists = model.has("cats") ? model.part("cats").items("enc") : [];
  const features = namesOf(learner, count, settings).map((name, at): TreeInput => {
    const levels = givenLevels(settings, name) ?? savedLevels(name, lists[at], version);
    if (levels) return { name, kind: "category", levels: checkLevels(name, levels) };
    return codes.has(at) ? codedInput(name, codes.get(at)) : { name, kind: "number" };
  });
  if (lists.length === 0) warnOfCodes(learner, features, settings);
  else if (lists.length !== count)
    throw damaged(`it has ${counted(lists.length, "list")} of categories instead of ${count}`);
  const baseScores = baseScoresOf(parameters, link, outputs).map(Math.fround);
  const loss = lossOf(objective, learner.part("objective"));
  return {
    features,
    trees,
    link,
    loss,
    baseScores,
    singlePrecision: true,
    absentEntries: "missing",
  };
}
