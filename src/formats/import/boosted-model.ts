import type { Link } from "../../compute/trees.js";
import { OptionError } from "../../core/errors.js";
import type { AbsentEntries } from "../../core/stages/reading-rules.js";
import type { StageState } from "../../core/stages/saved-stage.js";
import type { Label, OwnLoss, Target } from "../../core/stages/target.js";
import { counted, freeName, quote, suggest } from "../../core/wording.js";
import {
  type CategoryInput,
  OTHER_CODES,
  type TreeInput,
  type TreeInputs,
} from "../../models/trees/tree-inputs.js";
import { isOwnLoss } from "../../registry/state-checks.js";
import { ensembleOf, type ForeignTree, listedCodes } from "./foreign-trees.js";
import { classNames, noEffect, type Settings } from "./options.js";

export interface BoostedTrees {
  readonly features: readonly TreeInput[];
  /** Tree t adds to output t % outputs. */
  readonly trees: readonly ForeignTree[];
  readonly baseScores: readonly number[];
  readonly link: Link;
  readonly loss?: OwnLoss;
  readonly singlePrecision?: true;
  readonly absentEntries: AbsentEntries;
}

export function codedInput(name: string, codes: Iterable<number> = []): CategoryInput {
  const levels = [...codes].sort((left, right) => left - right).map(String);
  return { name, kind: "category", levels: [...levels, OTHER_CODES], coded: true };
}

export function classesOf(classes: readonly Label[]) {
  const positive = classes.length === 2 && { positiveClass: classes[1]! };
  return { task: "classification", classes, ...positive } as const;
}

export function checkCategoryNames(names: readonly string[], { categories = {} }: Settings): void {
  const name = Object.keys(categories).find((given) => !names.includes(given));
  if (name === undefined) return;
  throw new OptionError(
    "categories",
    `the model has no feature ${quote(name)}; ${suggest(name, names, "features")}`,
  );
}

function checkCategories({ features, trees }: BoostedTrees, { categories = {} }: Settings): void {
  const names = features.map(({ name }) => name);
  const codes = listedCodes(trees);
  for (const [name, { length }] of Object.entries(categories)) {
    const beyond = [...(codes.get(names.indexOf(name)) ?? [])].find((code) => code >= length);
    if (beyond !== undefined)
      throw new OptionError(
        "categories",
        `the option categories names ${counted(length, "code")} of ${quote(name)}, but the model splits on the code ${beyond}`,
      );
  }
}

/** With the option libsvm, the features are the slots of one sparse vector, which may be very wide. */
function inputsOf({ features, absentEntries }: BoostedTrees, { libsvm }: Settings): TreeInputs {
  if (!libsvm) return { features };
  const named = features.find((input) => input.kind === "category" && !input.coded);
  if (named) {
    throw new OptionError(
      "libsvm",
      `a LibSVM file cannot hold the categories of ${quote(named.name)}, which have names`,
    );
  }
  const hasGaps = features.some((input) => input.kind !== "category" && input.zeroIsMissing);
  if (hasGaps || absentEntries === "missing") {
    throw new OptionError(
      "libsvm",
      "a vector's absent entries are zeros, but this model takes them as missing; leave out the option libsvm, and it still reads LibSVM files",
    );
  }
  const sources = [{ name: "features", kind: "vector", width: features.length }] as const;
  return { features, vector: { sources, slotNames: features.map((_, slot) => String(slot)) } };
}

/** Converts LightGBM's or XGBoost's trees to the state of one of our models. */
export function boostedModel(given: BoostedTrees, settings: Settings): StageState {
  checkCategories(given, settings);
  const { features, trees, baseScores, absentEntries, loss, ...scoring } = given;
  const { link } = scoring;
  const names = features.map(({ name }) => name);
  const labelCol = settings.label ?? freeName("label", names);
  const free = (name: string) => freeName(name, [...names, labelCol]);
  const columns = { labelCol, predictionCol: free("prediction") };
  const isClassifier = link === "logistic" || link === "softmax";
  if (!isClassifier && settings.classes) throw noEffect("classes", "the model predicts a number");
  const target: Target = isClassifier
    ? {
        ...classesOf(classNames(settings, Math.max(2, baseScores.length))),
        ...columns,
        probabilityCol: free("probability"),
      }
    : { task: "regression", ...columns, ...(loss && isOwnLoss(loss) && { loss }) };
  const common = { options: {}, target, ...inputsOf(given, settings) };
  const type = isClassifier ? "GBTClassificationModel" : "GBTRegressionModel";
  if (link !== "softmax" || baseScores.length !== 2)
    return {
      type,
      state: { ...common, ...scoring, ensemble: ensembleOf(trees, features, baseScores) },
    };
  // A softmax of two scores is the logistic function of their difference.
  const signed = trees.map((tree, number) =>
    tree.map((node) =>
      "value" in node && number % 2 === 0 ? { ...node, value: -node.value } : node,
    ),
  );
  const ensemble = ensembleOf(signed, features, [baseScores[1]! - baseScores[0]!]);
  return { type, state: { ...common, link: "logistic", ensemble } };
}
