import type { Column, Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { Vocabulary } from "../../core/frames/levels.js";
import { integer, isRecord, number, text } from "../../core/options.js";
import { inSlices, type RunOptions } from "../../core/running/run.js";
import type {
  Contributions,
  FitDescription,
  InnerModel,
  Leaderboard,
} from "../../core/stages/capabilities.js";
import type { Transformer } from "../../core/stages/stage.js";
import { sum } from "../../core/statistics.js";
import { denseRows } from "../../core/system/memory.js";
import { predictionWidth } from "../../core/tasks/tasks.js";
import { type Warning, warning } from "../../core/warning.js";
import { counted, quote } from "../../core/wording.js";
import { SampledContributions } from "../../models/sampled-shapley/contributions.js";
import { isReference, type Reference } from "../../models/sampled-shapley/reference.js";
import {
  type Combine,
  restoreInnerModels,
  WrapperModel,
  type WrapperState,
  wrapperExporter,
} from "../../models/wrappers/wrapper.js";
import { registerStage } from "../../registry/registry.js";
import { ensure, isTarget } from "../../registry/state-checks.js";
import { type BlendedSettings, blendedOptions } from "./options.js";
import { logOfProbability, poolInOnnx, totalOfRow } from "./pooling.js";

interface BlendedState extends WrapperState<BlendedSettings> {
  readonly leaderboard: Leaderboard;
  readonly reference?: Reference;
}

const keptOf = ({ members }: Leaderboard) => members.filter(({ weight }) => weight > 0);

/** A weighted mean of models' numbers, or a geometric one of their class probabilities. `models` has those whose weight is above 0. */
export class BlendedModel extends WrapperModel<BlendedState> {
  readonly type = "BlendedModel";

  /** Each member's score on rows that it did not learn from, and its weight. */
  get leaderboard(): Leaderboard {
    return this.state.leaderboard;
  }

  /** The weight of each of `models`. They add up to 1. */
  get weights(): number[] {
    return keptOf(this.leaderboard).map(({ weight }) => weight);
  }

  /** @internal */
  innerLabel(): string {
    return "";
  }

  /** @internal */
  override partName(index: number): string {
    return keptOf(this.leaderboard)[index]!.name;
  }

  /** @internal */
  override get innerModels(): readonly InnerModel<Transformer>[] {
    const { weights } = this;
    return super.innerModels.map((inner, at) => ({ ...inner, share: weights[at]! }));
  }

  /** @internal A prediction comes from all the inputs, so it is reported under its own name. */
  override sourceOf(output: string): string {
    return output;
  }

  /** @internal The members know nearly the same levels, so the first speaks for all. */
  override get vocabularies(): readonly (Field & Vocabulary)[] {
    return this.models[0]!.predictingSteps.flatMap((step) => step.vocabularies);
  }

  /** @internal */
  override get description(): FitDescription {
    return { family: "blend", leaderboard: this.leaderboard };
  }

  /** @internal Its members' own are in different units, and cannot be added up. */
  override get contributions(): Contributions {
    return new SampledContributions(this, this.state.reference);
  }

  /** @internal */
  override get diagnostics(): readonly Warning[] {
    const { unfinished, failed = [] } = this.leaderboard;
    const leftOut = failed.flatMap(({ name, reason }) =>
      warning(
        "member-left-out",
        `the blend goes without its member ${quote(name)}, which could not be fitted (${reason}).`,
      ),
    );
    if (unfinished.length === 0) return leftOut;
    return [
      ...leftOut,
      ...warning(
        "out-of-time",
        `time ran out, so the blend lacks ${counted(unfinished.length, "member")} (${unfinished.join(", ")}). With a larger budget, the model may be better.`,
      ),
    ];
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const width = predictionWidth(this.target);
    const sums = denseRows(frame.rowCount, width, "prediction");
    for (const [index, weight] of this.weights.entries()) {
      const values = await this.predictInner(this.models[index]!, frame, run);
      await inSlices(frame.rowCount, run, (begin, end) => {
        for (let at = begin * width; at < end * width; at++)
          sums[at]! += weight * (width > 1 ? logOfProbability(values[at]!) : values[at]!);
      });
    }
    await inSlices(width > 1 ? frame.rowCount : 0, run, (begin, end) => {
      for (let row = begin; row < end; row++) {
        const total = totalOfRow(sums, row, width);
        for (let at = row * width; at < (row + 1) * width; at++)
          sums[at] = Math.exp(sums[at]!) / total;
      }
    });
    return this.predictionColumns(sums, run);
  }
}

function isLeaderboard({
  metric,
  rows,
  score,
  members,
  unfinished,
  failed = [],
}: Leaderboard): boolean {
  const isScore = (value: unknown) => value === null || Number.isFinite(value);
  return (
    [metric, ...unfinished, ...members.map(({ name }) => name)].every(text.accepts) &&
    Array.isArray(unfinished) &&
    failed.every(({ name, reason }) => text.accepts(name) && text.accepts(reason)) &&
    integer(0).accepts(rows) &&
    [score, ...members.map((member) => member.score)].every(isScore) &&
    members.every(({ weight }) => number({ min: 0, max: 1 }).accepts(weight)) &&
    Math.abs(sum(members.map(({ weight }) => weight)) - 1) < 1e-9
  );
}

const combineInOnnx: Combine<BlendedModel> = (graph, { weights, target }, predictions) =>
  poolInOnnx(graph, predictions, weights, target.task === "classification");

registerStage({
  type: "BlendedModel",
  options: { BlendedEstimator: blendedOptions },
  restore(state: BlendedState) {
    const { target, leaderboard } = state;
    ensure(isTarget(target), "labels");
    ensure(isRecord(leaderboard) && isLeaderboard(leaderboard), "weights");
    const count = keptOf(leaderboard).length;
    const model = new BlendedModel(
      state,
      restoreInnerModels(state, target.task, count, predictionWidth(target)),
    );
    ensure(isReference(state.reference, model.inputs), "reference rows");
    return model;
  },
  onnx: wrapperExporter(combineInOnnx),
});
