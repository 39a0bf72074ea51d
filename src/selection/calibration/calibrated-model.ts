import type { Column } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { number, oneOf, optional } from "../../core/options.js";
import { inSlices, type RunOptions } from "../../core/running/run.js";
import type { FitDescription } from "../../core/stages/capabilities.js";
import type { Transformer } from "../../core/stages/stage.js";
import type { ClassificationTarget } from "../../core/stages/target.js";
import { denseRows } from "../../core/system/memory.js";
import {
  type Combine,
  restoreInnerModels,
  type WrapperState,
  wrapperExporter,
} from "../../models/wrappers/wrapper.js";
import { registerStage } from "../../registry/registry.js";
import { ensure } from "../../registry/state-checks.js";
import { AdjustedModel } from "../adjusting/adjusted-model.js";
import { innerOption } from "../adjusting/adjusting-estimator.js";
import { type HeldOutSettings, heldOutOptions } from "../adjusting/held-out.js";
import { placesIn } from "../bagging/classes.js";
import { curvesInOnnx, isCurve } from "./curves.js";
import { type Calibration, calibrate } from "./fit-calibration.js";
import { logOddsInOnnx, MIN_FLOOR } from "./log-odds.js";

export const calibrationMethod = oneOf("sigmoid", "isotonic");

export const calibratedOptions = {
  classifier: innerOption("classifier"),
  method: optional(
    calibrationMethod,
    "The map from the classifier's log-odds. By default a sigmoid, unless cross-validation shows the isotonic map to be better.",
  ),
  ...heldOutOptions,
};

type CalibratedState = WrapperState<HeldOutSettings, ClassificationTarget> & Calibration;

/** For each of the target's classes, its place among the inner model's probabilities, or else -1. */
export function sourcesIn(target: ClassificationTarget, inner: Transformer): number[] {
  const places = placesIn(target, inner.target!);
  return target.classes.map((_, slot) => places.indexOf(slot));
}

/** A classifier, with the map that corrects its probabilities. */
export class CalibratedClassificationModel extends AdjustedModel<CalibratedState> {
  readonly type = "CalibratedClassificationModel";
  #sources: readonly number[] | undefined;

  /** The map that was asked for, or chosen. */
  get method(): "sigmoid" | "isotonic" {
    return this.state.method;
  }

  /** @internal */
  override get description(): FitDescription {
    return { ...super.description, calibration: this.method };
  }

  /** @internal The predicted columns, from uncalibrated probabilities in the order of the classes. */
  async calibratedColumns(given: Float64Array, run: RunOptions): Promise<Column[]> {
    const width = this.target.classes.length;
    const values = denseRows(given.length / width, width, "prediction");
    await inSlices(given.length / width, run, (begin, end) =>
      values.set(calibrate(this.state, given.subarray(begin * width, end * width)), begin * width),
    );
    return this.predictionColumns(values, run);
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    this.#sources ??= sourcesIn(this.target, this.unadjusted);
    const sources = this.#sources;
    const given = await this.predictInner(this.unadjusted, frame, run);
    if (sources.every((source, slot) => source === slot)) return this.calibratedColumns(given, run);
    const ordered = given.map((_, at) => {
      const slot = at % sources.length;
      return given[at - slot + sources[slot]!]!;
    });
    return this.calibratedColumns(ordered, run);
  }
}

const combineInOnnx: Combine<CalibratedClassificationModel> = (graph, model, [given]) => {
  const { target, floor, curves } = model.state;
  const sources = graph.integers(sourcesIn(target, model.unadjusted));
  const ordered = graph.apply("Gather", [given!, sources], { axis: 1 });
  return curvesInOnnx(graph, curves, logOddsInOnnx(graph, ordered, floor));
};

registerStage({
  type: "CalibratedClassificationModel",
  options: { CalibratedClassifier: calibratedOptions },
  restore(state: CalibratedState) {
    const { target, method, floor, curves } = state;
    const width = target.classes.length;
    const models = restoreInnerModels(state, "classification", 1, width);
    ensure(!sourcesIn(target, models[0]!).includes(-1), "classes");
    ensure(calibrationMethod.accepts(method), "options");
    ensure(
      number({ min: MIN_FLOOR, max: 1 }).accepts(floor) &&
        Array.isArray(curves) &&
        curves.length === (width === 2 ? 1 : width) &&
        curves.every(isCurve),
      "curves",
    );
    return new CalibratedClassificationModel(state, models);
  },
  onnx: wrapperExporter(combineInOnnx),
});
