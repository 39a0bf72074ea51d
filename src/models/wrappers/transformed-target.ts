import { clusterOf } from "../../core/cluster/cluster.js";
import { DataError, ROW } from "../../core/errors.js";
import type { Column } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import {
  defaulted,
  type Given,
  number,
  oneOf,
  type Resolved,
  resolveOptions,
} from "../../core/options.js";
import type { FitOptions, RunOptions } from "../../core/running/run.js";
import type { FitDescription } from "../../core/stages/capabilities.js";
import { Estimator } from "../../core/stages/stage.js";
import { numericLabels, type OwnLoss, type RegressionTarget } from "../../core/stages/target.js";
import { quote } from "../../core/wording.js";
import { presentValues } from "../../features/quantiles.js";
import { registerStage } from "../../registry/registry.js";
import { ensure } from "../../registry/state-checks.js";
import { regressionRows } from "../supervised.js";
import type { Combine } from "./wrapper.js";
import {
  fitInner,
  learnerOption,
  type Roles,
  restoreInnerModels,
  WrapperModel,
  type WrapperState,
  wrapperExporter,
  wrapperOptions,
  wrapperRoles,
} from "./wrapper.js";

export const shiftOptions = {
  shift: defaulted(
    number({ min: -1e100, max: 1e100 }),
    0,
    "Added to the label before its logarithm is taken, and taken off predictions.",
  ),
};

export const transformedTargetOptions = {
  regressor: learnerOption("regressor", "Learns the transformed label."),
  transform: defaulted(
    oneOf("log"),
    "log",
    "What is done to the label: its natural logarithm is taken.",
  ),
  ...shiftOptions,
  ...wrapperOptions,
};

export type TransformedTargetRegressorOptions = Given<typeof transformedTargetOptions>;
type Options = Omit<Resolved<typeof transformedTargetOptions>, "regressor"> & Roles;

/** The logarithms of the shifted labels. A missing label stays so. */
export function logLabels(frame: Frame, labelCol: string, shift: number): Float64Array {
  const labels = numericLabels(frame, labelCol, { gaps: true });
  const row = labels.findIndex((label) => label + shift <= 0);
  if (row < 0) return labels.map((label) => Math.log(label + shift));
  const minLabel = presentValues(labels).reduce((found, label) => Math.min(found, label));
  throw new DataError(
    `the label ${quote(labelCol)} is ${labels[row]} in ${ROW}, which with a shift of ${shift} has no logarithm; set shift above ${0 - minLabel}`,
    { column: labelCol, row: row + 1 },
  );
}

/** A quantile of the logarithm is the logarithm of that quantile, which does not hold for a mean. */
export function lossThroughLog(loss: OwnLoss | undefined): OwnLoss | undefined {
  return loss?.metric === "deviance" ? undefined : loss;
}

/** Fits any regressor to log(label + shift), and predicts in the label's own units. */
export class TransformedTargetRegressor extends Estimator<TransformedTargetRegressionModel> {
  readonly type = "TransformedTargetRegressor";
  readonly regressor: Estimator;
  readonly options: Options;

  constructor(options: TransformedTargetRegressorOptions) {
    super(options);
    const { regressor, ...resolved } = resolveOptions(
      this.type,
      transformedTargetOptions,
      options ?? {},
    );
    this.regressor = regressor;
    this.options = Object.freeze({ ...resolved, ...wrapperRoles(regressor, resolved) });
  }

  /** @internal */
  override get distributes(): boolean {
    return true;
  }

  protected async learn(data: Frame, run: FitOptions): Promise<TransformedTargetRegressionModel> {
    const { options } = this;
    const { target } = regressionRows(clusterOf(run), data, options);
    const labels = logLabels(data, options.labelCol, options.shift);
    const models = await fitInner(this.regressor, data, target, 1, () => labels, run);
    const loss = lossThroughLog((models[0]!.target as RegressionTarget).loss);
    const judged = loss ? regressionRows(clusterOf(run), data, options, { loss }).target : target;
    return new TransformedTargetRegressionModel({ options, target: judged }, models);
  }
}

/** A model of the label's logarithm, whose predictions are transformed back. */
export class TransformedTargetRegressionModel extends WrapperModel<
  WrapperState<Options, RegressionTarget>
> {
  readonly type = "TransformedTargetRegressionModel";

  /** @internal */
  innerLabel(): string {
    const { shift } = this.state.options;
    return `its logarithm${shift === 0 ? "" : ` after adding ${shift}`}`;
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { shift } = this.state.options;
    const logarithms = await this.predictInner(this.models[0]!, frame, run);
    return this.predictionColumns(
      logarithms.map((value) => Math.exp(value) - shift),
      run,
    );
  }

  /** @internal */
  override get description(): FitDescription {
    return { transform: "log" };
  }
}

const combineInOnnx: Combine<TransformedTargetRegressionModel> = (graph, model, [logarithms]) =>
  graph.apply("Sub", [graph.apply("Exp", [logarithms!]), model.state.options.shift]);

registerStage({
  type: "TransformedTargetRegressionModel",
  options: { TransformedTargetRegressor: transformedTargetOptions },
  restore(state: TransformedTargetRegressionModel["state"]) {
    const { shift, transform } = state.options;
    ensure(transform === "log" && shiftOptions.shift.type.accepts(shift), "options");
    return new TransformedTargetRegressionModel(
      state,
      restoreInnerModels(state, "regression", 1, 1),
    );
  },
  onnx: wrapperExporter(combineInOnnx),
});
