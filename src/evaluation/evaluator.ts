import { ambientRowCluster } from "../core/cluster/cluster.js";
import { wholeFrame } from "../core/cluster/pooled-frames.js";
import { DataError, OptionError, ROW } from "../core/errors.js";
import { checkFrame, type Frame } from "../core/frames/frame.js";
import { columnName, defaulted, optional, type Resolved } from "../core/options.js";
import { weightsOf } from "../core/stages/target.js";
import { quote } from "../core/wording.js";

export const evaluatorOptions = {
  labelCol: defaulted(columnName, "label", "The true values."),
  weightCol: optional(columnName, "Row weights. By default, every row counts once."),
};

const LOSSES = [
  "logLoss",
  "hammingLoss",
  "falsePositiveRateByLabel",
  "mse",
  "rmse",
  "mae",
  "deviance",
  "pinball",
  "brier",
];

/** Computes one metric from a frame that holds labels and predictions, as tuning needs. */
export abstract class Evaluator<
  Options extends Resolved<typeof evaluatorOptions> & { readonly metricName: string } = Resolved<
    typeof evaluatorOptions
  > & { readonly metricName: string },
> {
  readonly type: string;
  readonly options: Options;
  readonly #predictionCol: string;

  protected constructor(type: string, options: Options, predictionCol: string) {
    this.type = type;
    this.options = options;
    this.#predictionCol = predictionCol;
    if (predictionCol === options.labelCol) throw this.#againstItself();
  }

  #againstItself(): OptionError {
    return new OptionError(
      "labelCol",
      `${this.type} would score the label ${quote(this.options.labelCol)} against itself; name the column of the model's predictions`,
    );
  }

  get isLargerBetter(): boolean {
    return !LOSSES.includes(this.options.metricName);
  }

  /** @internal Whether its label holds classes, by which a search then stratifies. */
  get hasClasses(): boolean {
    return true;
  }

  /** Returns the metric, or NaN if it is undefined on these rows. */
  async evaluate(frame: Frame): Promise<number> {
    checkFrame(`${this.type}.evaluate`, frame);
    const cluster = ambientRowCluster();
    if (cluster.allReduceSum(frame.rowCount) === 0)
      throw new DataError(`${this.type} has no rows to evaluate`);
    const { weightCol, labelCol } = this.options;
    // A column that was copied under another name shares the label's array, which gives it away.
    const [labels, predictions] = [labelCol, this.#predictionCol].map((name) => {
      const column = frame.has(name) ? frame.column(name) : undefined;
      return column && ("codes" in column ? column.codes : column.values);
    });
    if (labels && labels === predictions) throw this.#againstItself();
    const named = Object.values(this.options);
    const isRead = (name: string) => named.includes(name);
    const whole = cluster.isShared
      ? wholeFrame(cluster, frame.select(...frame.columnNames.filter(isRead)))
      : frame;
    return this.measure(whole, weightCol ? weightsOf(whole, weightCol) : undefined);
  }

  protected abstract measure(frame: Frame, weights: Float64Array | undefined): number;

  /** Predictions must not be missing, nor infinite unless they only rank the rows. */
  protected checkPredictions(
    name: string,
    values: Float64Array | Float32Array,
    width: number,
    ranks = false,
  ): void {
    const at = values.findIndex((value) => (ranks ? Number.isNaN(value) : !Number.isFinite(value)));
    if (at < 0) return;
    const row = Math.floor(at / width) + 1;
    throw new DataError(
      `${this.type}: column ${quote(name)} is ${values[at]} in ${ROW}; drop or correct that row`,
      { column: name, row },
    );
  }
}
