import type { Frame } from "../../core/frame.js";
import { type Resolved, resolveOptions } from "../../core/options.js";
import type { RunOptions } from "../../core/run.js";
import { Estimator } from "../../core/stage.js";
import {
  type ClassificationTarget,
  choosePositive,
  codedLabels,
  findClasses,
} from "../../core/target.js";
import { boost, weightedRows } from "./boosting.js";
import { type GBTClassifierOptions, gbtClassifierOptions } from "./boosting-options.js";
import { TreeModel } from "./tree-model.js";

type Options = Resolved<typeof gbtClassifierOptions>;

/** Gradient-boosted trees for two or more classes, with log loss. */
export class GBTClassifier extends Estimator<GBTClassificationModel> {
  readonly type = "GBTClassifier";
  readonly options: Options;

  constructor(options: GBTClassifierOptions = {}) {
    super();
    this.options = resolveOptions(this.type, gbtClassifierOptions, options);
  }

  protected async learn(data: Frame, run: RunOptions): Promise<GBTClassificationModel> {
    const { options } = this;
    const { labelCol, predictionCol, probabilityCol } = options;
    const frame = weightedRows(data, options);
    // Checked before rows are dropped, so that an error names the caller's row.
    if (frame !== data) codedLabels(data, labelCol);
    const { classes, shares, codes } = findClasses(frame, labelCol);
    const positiveClass = choosePositive(classes, options.positiveClass);
    const labels = { classes: codes, classCount: classes.length };
    return new GBTClassificationModel({
      options,
      target: {
        task: "classification",
        labelCol,
        predictionCol,
        probabilityCol,
        classes,
        ...(positiveClass === undefined ? {} : { positiveClass }),
        shares,
      },
      link: classes.length === 2 ? "logistic" : "softmax",
      ...(await boost(frame, labels, options, [predictionCol, probabilityCol], run)),
    });
  }
}

export class GBTClassificationModel extends TreeModel<Options, ClassificationTarget> {
  readonly type = "GBTClassificationModel";
}
