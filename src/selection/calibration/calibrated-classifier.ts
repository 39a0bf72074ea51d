import { DataError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { fieldOf, type Given, resolveOptions } from "../../core/options.js";
import type { FitOptions } from "../../core/running/run.js";
import { paced } from "../../core/running/steps.js";
import type { Estimator, Transformer } from "../../core/stages/stage.js";
import {
  type ClassificationTarget,
  classCodes,
  positiveIndex,
  type Target,
  weightsOf,
} from "../../core/stages/target.js";
import { probabilitiesIn } from "../../core/tasks/classification.js";
import { quote } from "../../core/wording.js";
import { rowsLeftOut } from "../../models/wrappers/wrapper.js";
import { AdjustingEstimator, type Adjustment } from "../adjusting/adjusting-estimator.js";
import {
  type HeldOut,
  type HeldOutPlan,
  type HeldOutSettings,
  planHeldOut,
  rowsWanted,
} from "../adjusting/held-out.js";
import { settingsOf } from "../bagging/options.js";
import { CalibratedClassificationModel, calibratedOptions, sourcesIn } from "./calibrated-model.js";
import {
  type Calibration,
  type CalibrationMethod,
  calibrate,
  fitCalibration,
} from "./fit-calibration.js";

export type CalibratedClassifierOptions = Given<typeof calibratedOptions>;

/**
 * A threshold that was given as a probability now applies to the calibrated ones. Any other, such
 * as a LinearSVC's on its score, goes through the map, and so decides as it did.
 */
function thresholdAfter(
  calibration: Calibration,
  target: ClassificationTarget,
  threshold: number,
  given: unknown,
): number {
  if (threshold === given) return threshold;
  const positive = positiveIndex(target)!;
  const probabilities = Float64Array.of(1 - threshold, 1 - threshold).with(positive, threshold);
  return calibrate(calibration, probabilities)[positive]!;
}

/**
 * Fits any classifier, and corrects its probabilities by a map that is learnt from out-of-fold
 * predictions.
 */
export class CalibratedClassifier extends AdjustingEstimator<CalibratedClassificationModel> {
  readonly type = "CalibratedClassifier";
  readonly classifier: Estimator;
  readonly options: HeldOutSettings & { readonly method?: CalibrationMethod };

  constructor(options: CalibratedClassifierOptions) {
    super(options);
    const { classifier, ...own } = resolveOptions(this.type, calibratedOptions, options ?? {});
    this.classifier = classifier;
    this.options = Object.freeze({
      ...own,
      ...settingsOf(this.type, classifier, { ...own, repeats: 1 }),
    });
  }

  /** @internal */
  protected get inner(): Estimator {
    return this.classifier;
  }

  /** @internal */
  protected plan(data: Frame, whole: Target): HeldOutPlan {
    const { labelCol, classes, shares } = whole as ClassificationTarget;
    const wanted = rowsWanted(this.options.enoughRows, Math.min(...shares!));
    const plan = planHeldOut(this.type, data, whole, this.options, wanted);
    const codes = classCodes(data.select(labelCol).take(plan.rows), labelCol, classes);
    if (codes.some((code) => code !== codes[0])) return plan;
    throw new DataError(
      `the label ${quote(labelCol)} is ${quote(classes[codes[0]!])} in every row that the folds hold out, so they cannot calibrate its probabilities`,
      { column: labelCol },
    );
  }

  /** @internal */
  protected async adjust(
    inner: Transformer,
    { target: ofFolds, predicted, folds }: HeldOut,
    run: FitOptions,
  ): Promise<Adjustment<CalibratedClassificationModel>> {
    const { options } = this;
    const { weightCol, method } = options;
    // The labels are described as all the rows have them, before any inner stage recodes them.
    const { threshold: _ofFolds, ...labels } = ofFolds as ClassificationTarget;
    const { indexing: _recoded, threshold, ...learnt } = inner.target as ClassificationTarget;
    const plain = { ...learnt, ...labels };
    if (sourcesIn(plain, inner).includes(-1)) throw rowsLeftOut(this.type);

    const probabilities = probabilitiesIn(predicted, plain);
    const codes = classCodes(predicted, plain.labelCol, plain.classes);
    const weights =
      weightCol && predicted.has(weightCol) ? weightsOf(predicted, weightCol) : undefined;
    const calibration = await paced(
      fitCalibration(codes, probabilities, weights, method, folds),
      run,
    );
    const given = fieldOf(options, "threshold");
    const target =
      threshold === undefined
        ? plain
        : { ...plain, threshold: thresholdAfter(calibration, plain, threshold, given) };
    const model = new CalibratedClassificationModel({ options, target, ...calibration }, [inner]);
    const [prediction, probability] = await model.calibratedColumns(probabilities, run);
    const heldOut = predicted
      .withColumn(target.predictionCol, prediction!)
      .withColumn(target.probabilityCol, probability!);
    return { model, heldOut };
  }
}
