import { OptionError } from "../../core/errors.js";
import { flag, list, number, optional, type Resolved, required, text } from "../../core/options.js";
import type { Estimator } from "../../core/stages/stage.js";
import { counted, quote } from "../../core/wording.js";
import {
  type BaggedSettings,
  learnerOfFolds,
  outOfFoldOptions,
  settingsOf,
} from "../bagging/options.js";

const ownOptions = {
  timeBudget: optional(
    number({ above: 0 }),
    "Seconds after which a member that is not done is left out, unless it is the first. The model then depends on the machine's speed.",
  ),
  skipFailures: optional(
    flag,
    "Whether a member after the first that cannot learn from the rows is left out, with a warning. By default, it fails the fit.",
  ),
  ...outOfFoldOptions,
};

export const blendedOptions = {
  estimators: required(
    list(learnerOfFolds),
    "The members, in the order in which to fit them. Each may be a Pipeline.",
  ),
  names: optional(
    list(text),
    "What the leaderboard calls the members. By default, their types and places.",
  ),
  ...ownOptions,
};

export type BlendedSettings = BaggedSettings & Resolved<typeof ownOptions>;

export interface Member {
  readonly name: string;
  readonly estimator: Estimator;
}

export function membersOf(
  owner: string,
  estimators: readonly Estimator[],
  names: readonly string[] | undefined,
): Member[] {
  if (estimators.length === 0)
    throw new OptionError("estimators", `${owner} takes one or more estimators`);
  if (names && names.length !== estimators.length)
    throw new OptionError(
      "names",
      `${owner} takes a name for each of its ${counted(estimators.length, "estimator")}`,
    );
  return estimators.map((estimator, at) => ({
    name: names?.[at] ?? `${estimator.type} ${at + 1}`,
    estimator,
  }));
}

/** The roles of the first member's columns, with which the others must agree. */
export function blendSettings(
  owner: string,
  [first, ...others]: readonly Member[],
  options: Resolved<typeof ownOptions>,
): BlendedSettings {
  const settings = settingsOf(owner, first!.estimator, options);
  const { probabilityCol: _, ...withoutProbabilities } = options;
  for (const { name, estimator } of others) {
    const own = settingsOf(owner, estimator, withoutProbabilities);
    const pair = `${quote(first!.name)} and ${quote(name)}`;
    if (Boolean(own.probabilityCol) !== Boolean(settings.probabilityCol))
      throw new OptionError(
        "estimators",
        `${owner}: one of ${pair} is a classifier, and the other a regressor`,
      );
    for (const role of ["labelCol", "weightCol"] as const)
      if (own[role] !== settings[role])
        throw new OptionError("estimators", `${owner}: ${pair} must have the same ${role}`);
  }
  return settings;
}
