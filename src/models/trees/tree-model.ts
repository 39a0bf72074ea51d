import { runJob } from "../../compute/job.js";
import type { Ensemble, Link } from "../../compute/trees.js";
import type { Column, Field } from "../../core/columns.js";
import type { Frame } from "../../core/frame.js";
import { inSlices, type RunOptions } from "../../core/run.js";
import { Transformer } from "../../core/stage.js";
import { labelColumn, labelKind, type Target } from "../../core/target.js";
import { nativeTable, type TreeInput } from "./tree-inputs.js";

export interface TreeModelState<Options = unknown, Predicted extends Target = Target> {
  readonly options: Options;
  readonly target: Predicted;
  readonly features: readonly TreeInput[];
  readonly ensemble: Ensemble;
  readonly link: Link;
  /** The loss on the validation rows after each round; empty without early stopping. */
  readonly validationLosses: Float64Array;
}

/** Each row's likeliest class; of equals, the first. */
function likeliest(probabilities: Float64Array, width: number, codes: Int32Array): void {
  for (let row = 0; row < codes.length; row++) {
    let best = 0;
    for (let slot = 1; slot < width; slot++) {
      if (probabilities[row * width + slot]! > probabilities[row * width + best]!) best = slot;
    }
    codes[row] = best;
  }
}

/** A model whose answer is a sum over trees. */
export abstract class TreeModel<
  Options = unknown,
  Predicted extends Target = Target,
> extends Transformer<TreeModelState<Options, Predicted>> {
  /** @internal Models come from `fit` and `load`. */
  constructor(state: TreeModelState<Options, Predicted>) {
    super(state);
  }

  override get target(): Predicted {
    return this.state.target;
  }

  get numTrees(): number {
    return this.state.ensemble.treeStarts.length - 1;
  }

  get inputs(): readonly Field[] {
    return this.state.features.map(({ name, kind }) => ({ name, kind }));
  }

  get outputs(): readonly Field[] {
    const target: Target = this.target;
    const prediction = { name: target.predictionCol, kind: labelKind(target) };
    if (target.task === "regression") return [prediction];
    return [prediction, { name: target.probabilityCol, kind: "vector" }];
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { ensemble, link, features } = this.state;
    const target: Target = this.target;
    const width = target.task === "regression" ? 1 : target.classes.length;
    const table = nativeTable(frame, features);
    const answers = new Float64Array(frame.rowCount * width);
    await runJob(
      (addon, settings) => addon.predictTrees({ ensemble, table, link, answers, run: settings }),
      { phase: "predict", total: frame.rowCount },
      run,
    );
    if (target.task === "regression") return [{ kind: "number", values: answers }];

    const codes = new Int32Array(frame.rowCount);
    await inSlices(frame.rowCount, run, (begin, end) =>
      likeliest(answers.subarray(begin * width, end * width), width, codes.subarray(begin, end)),
    );
    const slots = target.classes.map((label) => ({ name: String(label) }));
    return [
      labelColumn(target.classes, codes),
      { kind: "vector", storage: "dense", slots, values: answers },
    ];
  }
}
