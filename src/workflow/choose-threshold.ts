import { DataError } from "../core/errors.js";
import type { Frame } from "../core/frame.js";
import type { Pipeline } from "../core/pipeline.js";
import { fitOf, runOf } from "../core/run.js";
import { findClasses } from "../core/target.js";
import { counted } from "../core/wording.js";
import { tuneThreshold } from "../evaluation/threshold.js";
import { checkTwoClasses } from "../models/supervised.js";
import type { Settings } from "./train-options.js";

/**
 * The threshold that the settings ask for. The best is sought on a fifth of the training rows, by
 * a model fitted on the others: a model's own rows would flatter it, and the test rows must not
 * shape what they score.
 */
export async function chooseThreshold(
  recipe: Pipeline,
  training: Frame,
  settings: Settings,
): Promise<number | undefined> {
  const { threshold, label, group, time, seed } = settings;
  if (threshold === undefined) return undefined;
  checkTwoClasses(findClasses(training, label));
  if (typeof threshold === "number") return threshold;
  const [fitting, watched] = training.randomSplit([0.8, 0.2], {
    seed,
    ...(group || time ? { groupBy: group, orderBy: time } : { stratifyBy: label }),
  });
  if ([fitting, watched].some((rows) => rows.countBy(label).rowCount < 2)) {
    throw new DataError(
      `${counted(training.rowCount, "training row")} have too few of each class to choose a threshold on; give --threshold a number`,
    );
  }

  const { target } = await tuneThreshold(await recipe.fit(fitting, fitOf(settings)), watched, {
    criterion: threshold,
    ...runOf(settings),
  });
  return target?.task === "classification" ? target.threshold : undefined;
}
