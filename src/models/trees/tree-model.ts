import { runJob } from "../../compute/job.js";
import type { Ensemble, Link } from "../../compute/trees.js";
import type { Column, Field } from "../../core/columns.js";
import type { Frame } from "../../core/frame.js";
import type { RunOptions } from "../../core/run.js";
import type { Target } from "../../core/target.js";
import { Predictor, type PredictorState } from "../predictor.js";
import { nativeTable, plainFeatures, type TreeInputs } from "./tree-inputs.js";

export interface TreeModelState<Options = unknown, Predicted extends Target = Target>
  extends PredictorState<Options, Predicted>,
    TreeInputs {
  readonly ensemble: Ensemble;
  readonly link: Link;
  /** The loss on the validation rows after each round; empty without early stopping. */
  readonly validationLosses: Float64Array;
}

/** A model whose answer is a sum over trees. */
export abstract class TreeModel<
  Options = unknown,
  Predicted extends Target = Target,
> extends Predictor<TreeModelState<Options, Predicted>> {
  get numTrees(): number {
    return this.state.ensemble.treeStarts.length - 1;
  }

  get inputs(): readonly Field[] {
    return [
      ...plainFeatures(this.state).map(({ name, kind }) => ({ name, kind })),
      ...(this.state.vector?.sources ?? []),
    ];
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { ensemble, link } = this.state;
    const target: Target = this.target;
    const table = await nativeTable(frame, this.state, run);
    const answers = new Float64Array(
      frame.rowCount * (target.task === "regression" ? 1 : target.classes.length),
    );
    await runJob(
      (addon, settings) => addon.predictTrees({ ensemble, table, link, answers, run: settings }),
      { phase: "predict", total: frame.rowCount },
      run,
    );
    return this.answerColumns(answers, run);
  }
}
