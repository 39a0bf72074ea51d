import { clusterOf } from "../core/cluster/cluster.js";
import { OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { defaulted, type Given, list, optional, record, resolveOptions } from "../core/options.js";
import { checkDevice, FAMILY_NAMES, familyName, familyOf } from "./families.js";
import { withInitialModel } from "./initial-model.js";
import { Plan } from "./plan/plan.js";
import { labelSpread } from "./plan/preparations.js";
import type { PreparedData } from "./prepare-data.js";
import { type TrainResult, trainBest, withCluster } from "./train.js";
import { resolveSettings, type Settings, trainOptions } from "./train-options.js";
import type { SearchSpace } from "./tuning.js";

const {
  model: _model,
  grid: _grid,
  effort: _effort,
  streaming: _streaming,
  ...common
} = trainOptions;

export const compareOptions = {
  ...common,
  models: optional(
    list(familyName),
    "The families to try, separated by commas. By default, all that suit the task.",
  ),
  set: defaulted(record, {}, "Options of a wrapper: order, shift, numBuckets or statistic."),
};

export type CompareOptions = Given<typeof compareOptions>;

function searchSpaceFor(
  { task, training }: PreparedData,
  settings: Settings,
  models: CompareOptions["models"],
): SearchSpace {
  const plan = new Plan(settings);
  const innerTask = plan.learnerTask(task);
  for (const model of models ?? []) new Plan({ ...settings, model }).learner(task);
  const suitable = FAMILY_NAMES.filter(
    (model) =>
      familyOf(model)[innerTask] &&
      !new Plan({ ...settings, model }).partBeyond(task) &&
      (models?.includes(model) ?? true),
  );
  const spread =
    innerTask === "regression"
      ? labelSpread({
          cluster: clusterOf(settings),
          settings,
          options: plan.modelOptions,
          frame: training,
        })
      : 1;
  return {
    grids: suitable.map((model) => ({ model, grid: familyOf(model).grid(spread) })),
    open: true,
  };
}

/** Tunes the suitable families on the same folds, and then fits and tests only the winner. */
export async function compare(data: Frame | string, options: CompareOptions): Promise<TrainResult> {
  const { models, ...given } = resolveOptions("compare", compareOptions, options);
  if (models?.length === 0) throw new OptionError("models", "compare needs one or more models");
  const settings = await withInitialModel(resolveSettings({ ...given, grid: {} }));
  const [stray] = Object.keys(new Plan(settings).learnerSet);
  if (stray)
    throw new OptionError(
      stray,
      `compare chooses each family's options itself; to set ${stray}, use train with ${optionText("grid")}`,
    );
  return withCluster(settings, async () => {
    await checkDevice({
      ...settings,
      model: models?.find((model) => familyOf(model).gpu) ?? models?.[0] ?? "gbt",
    });
    return trainBest(data, settings, (prepared, runSettings) =>
      searchSpaceFor(prepared, runSettings, models),
    );
  });
}
