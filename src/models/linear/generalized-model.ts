import type { Distribution } from "../../compute/linear.js";
import { DataError, ROW } from "../../core/errors.js";
import type { Column, Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { optionText } from "../../core/option-text.js";
import { integer, number, type Resolved } from "../../core/options.js";
import { inSlices, type RunOptions } from "../../core/running/run.js";
import type { Contributions } from "../../core/stages/capabilities.js";
import { offsetsOf, type RegressionTarget } from "../../core/stages/target.js";
import { type Warning, warning } from "../../core/warning.js";
import { registerStage } from "../../registry/registry.js";
import { areNames, ensure } from "../../registry/state-checks.js";
import { hasLogLink, isDistribution, meanFunction, needsPositiveScores } from "./distributions.js";
import { exportGeneralized } from "./export-generalized.js";
import { linearContributions } from "./linear-contributions.js";
import { LinearModel, type LinearState } from "./linear-model.js";
import type { generalizedRegressionOptions } from "./linear-options.js";
import { checkLinearState } from "./linear-state.js";
import { weightTable } from "./weight-table.js";

export interface GeneralizedState
  extends LinearState<Resolved<typeof generalizedRegressionOptions>, RegressionTarget> {
  readonly distribution: Distribution;
  readonly linkPredictionCol?: string;
}

/** The weights of a GeneralizedLinearRegression. */
export class GeneralizedLinearRegressionModel extends LinearModel<GeneralizedState> {
  readonly type = "GeneralizedLinearRegressionModel";
  /** @internal */
  protected readonly family = "linear";

  /** The weighted sum of the training rows' deviances. */
  get deviance(): number {
    return this.state.goodness?.deviance ?? Number.NaN;
  }

  /** The deviance of a model that has the intercept and the offset, but no features. */
  get nullDeviance(): number {
    return this.state.goodness?.nullDeviance ?? Number.NaN;
  }

  /** Pearson's estimate, or 1 for the binomial and Poisson families. */
  get dispersion(): number {
    return this.state.goodness?.dispersion ?? Number.NaN;
  }

  /** The training rows, less the weights that they determine. */
  get residualDegreeOfFreedom(): number {
    return this.state.goodness?.spareRows ?? Number.NaN;
  }

  /** One row for each feature and the intercept. A log link adds each weight's `relativity`. */
  override weights(): Frame {
    return weightTable(this.state, { relativities: hasLogLink(this.state.distribution) });
  }

  override get inputs(): readonly Field[] {
    const name = this.target.offset?.column;
    return name ? [...super.inputs, { name, kind: "number" }] : super.inputs;
  }

  override get outputs(): readonly Field[] {
    const { linkPredictionCol: name } = this.state;
    return name ? [...super.outputs, { name, kind: "number" }] : super.outputs;
  }

  protected override async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { distribution, target, linkPredictionCol } = this.state;
    const offsets = target.offset && offsetsOf(frame, target.offset.column);
    const { scores } = await this.score(frame, run);
    const means = linkPredictionCol ? new Float64Array(scores.length) : scores;
    const meanOf = meanFunction(distribution);
    await inSlices(scores.length, run, (begin, end) => {
      for (let row = begin; row < end; row++) {
        const score = scores[row]! + (offsets?.[row] ?? 0);
        scores[row] = score;
        means[row] = meanOf(score);
        if (!Number.isFinite(means[row])) throw this.#noMean(row, score);
      }
    });
    const columns = linkPredictionCol ? [means, scores] : [means];
    return columns.map((values) => ({ kind: "number", values }));
  }

  #noMean(row: number, score: number): DataError {
    const cause =
      score > 0
        ? "gives a mean that is too large; check that row's values and offset"
        : "has no mean under this link. A model with the log link can score any row";
    return new DataError(
      `${this.type} cannot score ${ROW}: its linear predictor, ${Number(score.toPrecision(3))}, ${cause}`,
      { row: row + 1 },
    );
  }

  /** @internal Under a link such as the inverse, scores are negated, so that a higher one still means a higher prediction. */
  override get contributions(): Contributions | undefined {
    const { distribution, form } = this.state;
    if (distribution.link !== "power" || distribution.linkPower >= 0) return super.contributions;
    const [coefficients, intercepts] = [form.coefficients, form.intercepts].map((values) =>
      values.map((value) => -value),
    );
    return linearContributions(this.type, {
      ...this.state,
      form: { ...form, coefficients: coefficients!, intercepts: intercepts! },
    });
  }

  /** @internal */
  override get diagnostics(): readonly Warning[] {
    if (!this.converged && needsPositiveScores(this.state.distribution)) {
      return warning(
        "not-converged",
        `the fit did not converge, most likely because its best weights would leave some rows without a valid mean under this link. Use the log link or raise regParam, with ${optionText("set")}.`,
      );
    }
    // With an offset, a model whose weights are all 0 still tells rows apart.
    return this.converged && this.target.offset ? [] : super.diagnostics;
  }
}

function checkState(given: unknown): GeneralizedState {
  const state = checkLinearState<GeneralizedState>(given, "regression");
  const { distribution, linkPredictionCol, goodness, input, target } = state;
  ensure(isDistribution(distribution), "family and link");
  const names = [...input.sources.map(({ name }) => name), target.offset?.column];
  ensure(
    [names, [target.predictionCol, linkPredictionCol]].every((each) =>
      areNames(each.filter((name) => name !== undefined)),
    ),
    "columns",
  );
  if (goodness === undefined) return state;
  ensure(
    integer(0).accepts(goodness.spareRows) &&
      [goodness.deviance, goodness.nullDeviance, goodness.dispersion].every(
        (figure) => figure === undefined || number({ min: 0 }).accepts(figure),
      ),
    "statistics",
  );
  return state;
}

registerStage<GeneralizedLinearRegressionModel>({
  type: "GeneralizedLinearRegressionModel",
  restore: (state) => new GeneralizedLinearRegressionModel(checkState(state)),
  onnx: exportGeneralized,
});
