import { nativeBackend } from "../../compute/algebra/native-backend.js";
import { inWorkspace, write } from "../../compute/algebra/steps.js";
import type { Column, Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { Vocabulary } from "../../core/frames/levels.js";
import { inSlices, type RunOptions } from "../../core/running/run.js";
import type { Contributions, FitDescription, Growth } from "../../core/stages/capabilities.js";
import type { Transformer } from "../../core/stages/stage.js";
import type { Target } from "../../core/stages/target.js";
import { denseRows } from "../../core/system/memory.js";
import { predictionWidth } from "../../core/tasks/tasks.js";
import { type Warning, warning } from "../../core/warning.js";
import { Predictor, type PredictorState } from "../predictor.js";
import { SampledContributions } from "../sampled-shapley/contributions.js";
import type { Reference } from "../sampled-shapley/reference.js";
import {
  Architecture,
  allocate,
  listParameters,
  type Parameters,
  type Shape,
  sizesOf,
  tableOf,
} from "./architecture.js";
import { encodeRows } from "./inputs.js";
import { addPrediction, scoringSteps } from "./scoring.js";

/** A number is learnt in units of its deviation, and predicted within the range that training saw. */
export interface LabelUnits {
  readonly centre: number;
  readonly deviation: number;
  readonly lowest: number;
  readonly highest: number;
}

export interface TabularState<Options = unknown, Predicted extends Target = Target>
  extends PredictorState<Options, Predicted> {
  readonly shape: Shape;
  readonly fits: readonly Parameters<Float64Array>[];
  readonly label?: LabelUnits;
  readonly reference?: Reference;
  /** The fits' mean loss on their watched rows after each pass. */
  readonly validationLosses: Float64Array;
  /** If set, `timeBudget` ended the fit. */
  readonly outOfTime?: true;
}

export function inLabelUnits(values: Float64Array, label: LabelUnits | undefined): Float64Array {
  if (!label) return values;
  const { centre, deviation, lowest, highest } = label;
  return values.map((value) => Math.max(lowest, Math.min(highest, centre + deviation * value)));
}

/** The mean of some networks on raw columns. */
export abstract class TabularNetworkModel<
  Options = unknown,
  Predicted extends Target = Target,
> extends Predictor<TabularState<Options, Predicted>> {
  get inputs(): readonly Field[] {
    const { numbers, categories } = this.state.shape.inputs;
    return [...numbers, ...categories].map(({ name, kind }) => ({ name, kind }));
  }

  /** Every layer's size, from the embedded row to the classes or 1. */
  get layers(): number[] {
    return sizesOf(this.state.shape).with(-1, predictionWidth(this.state.target));
  }

  /** Prediction is in doubles, so that a model agrees with its ONNX file. */
  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { shape, fits, label, target } = this.state;
    const { rowCount } = frame;
    const width = predictionWidth(target);
    const sums = denseRows(rowCount, width, "prediction");
    const scores = Array.from({ length: shape.members }, () =>
      denseRows(rowCount, shape.outputs, "score"),
    );
    const parameters = allocate(shape);
    const [targets, steps] = [
      listParameters(parameters),
      scoringSteps(new Architecture(shape), parameters, scores),
    ];
    const table = tableOf(await encodeRows(shape.inputs, frame, run));
    await inWorkspace(nativeBackend(64, "predict"), table, run, async (workspace) => {
      for (const fit of fits) {
        await workspace.run([
          ...listParameters(fit).map(({ item }, at) => write(targets[at]!.item, item)),
          ...steps,
        ]);
        await inSlices(rowCount, run, (begin, end) => {
          for (const own of scores)
            for (let row = begin; row < end; row++)
              addPrediction(own, row, width, 1 / (fits.length * scores.length), sums, row * width);
        });
      }
    });
    return this.predictionColumns(inLabelUnits(sums, label), run);
  }

  /** @internal */
  override get description(): FitDescription {
    const { fits, validationLosses } = this.state;
    return {
      family: "mlp",
      rounds: validationLosses.length,
      fitCount: fits.length,
      layers: this.layers,
    };
  }

  /** @internal */
  override get vocabularies(): readonly (Field & Vocabulary)[] {
    return this.state.shape.inputs.categories;
  }

  /** @internal */
  override get contributions(): Contributions {
    return new SampledContributions(this, this.state.reference);
  }

  /** @internal */
  override get growth(): Growth<Transformer> {
    return { training: [], validation: [...this.state.validationLosses] };
  }

  /** @internal */
  override get diagnostics(): readonly Warning[] {
    const message =
      "time ran out before the fit was done. With a larger budget, the model may be better.";
    return this.state.outOfTime ? warning("out-of-time", message) : [];
  }
}
