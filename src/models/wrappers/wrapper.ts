import { DataError, OptionError } from "../../core/errors.js";
import type { Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import {
  columnName,
  fieldOf,
  isRecord,
  type OptionSpec,
  optional,
  required,
  satisfying,
} from "../../core/options.js";
import type { FitOptions, RunOptions } from "../../core/running/run.js";
import { sideBySide } from "../../core/running/side-by-side.js";
import type { Steps } from "../../core/running/steps.js";
import type { InnerModel } from "../../core/stages/capabilities.js";
import { Pipeline } from "../../core/stages/pipeline.js";
import type { StageState } from "../../core/stages/saved-stage.js";
import { stageStateOf } from "../../core/stages/saved-stage.js";
import { Estimator, type Transformer } from "../../core/stages/stage.js";
import type { ClassificationTarget, Target } from "../../core/stages/target.js";
import { predictedFields, predictionWidth, taskOf } from "../../core/tasks/tasks.js";
import { quote } from "../../core/wording.js";
import type { Graph } from "../../onnx/graph.js";
import { predictedValues } from "../../onnx/predictions.js";
import type { StageExporter, Tokens, Value } from "../../onnx/vectors.js";
import { denseTensor } from "../../onnx/vectors.js";
import { exportSteps } from "../../registry/export-steps.js";
import { restoreStage } from "../../registry/registry.js";
import { ensure, isTarget } from "../../registry/state-checks.js";
import { Predictor, type PredictorState } from "../predictor.js";
import { checkOutputs } from "../supervised.js";

// Shared code of the meta-estimators, which fit an inner learner on recoded labels.

/** The columns that a learner gives a role. Only a classifier has probabilities. */
export interface Roles {
  readonly labelCol: string;
  readonly predictionCol: string;
  readonly probabilityCol?: string;
  readonly weightCol?: string;
}

/** The options of a learner, or of the last learner in a pipeline. */
export function rolesOf(stage: unknown): (Roles & Readonly<Record<string, unknown>>) | undefined {
  if (stage instanceof Pipeline) return stage.stages.map(rolesOf).findLast((roles) => roles);
  const options = stage instanceof Estimator ? fieldOf(stage, "options") : undefined;
  const hasRoles = isRecord(options) && options.labelCol && options.predictionCol;
  return hasRoles ? (options as Roles & typeof options) : undefined;
}

export function learnerOption(
  kind: "classifier" | "regressor",
  summary: string,
): OptionSpec<Estimator, "required"> {
  const accepts = (value: unknown) => {
    const roles = rolesOf(value);
    return roles !== undefined && (roles.probabilityCol !== undefined) === (kind === "classifier");
  };
  return required(
    satisfying(`a ${kind} that is not yet fitted, or a Pipeline that ends in one`, accepts),
    summary,
  );
}

export const wrapperOptions = {
  labelCol: optional(columnName, "The column to predict. By default, the inner learner's."),
  predictionCol: optional(
    columnName,
    "Where predictions go. By default, as for the inner learner.",
  ),
};

/** The inner learner's roles, unless the wrapper's options name other columns. */
export function wrapperRoles(learner: Estimator, given: Partial<Roles>): Roles {
  const inner = rolesOf(learner)!;
  const byClass = ["positiveClass", "threshold", "classWeight"].find(
    (name) => inner[name] !== undefined && inner[name] !== "balanced",
  );
  if (byClass) {
    throw new OptionError(
      byClass,
      `the inner learner is given classes of the wrapper's making, so it cannot take ${byClass}${byClass === "classWeight" ? ' by class; use "balanced", or a column of weights' : ""}`,
    );
  }
  return {
    labelCol: given.labelCol ?? inner.labelCol,
    predictionCol: given.predictionCol ?? inner.predictionCol,
    ...(inner.weightCol && { weightCol: inner.weightCol }),
  };
}

export function probabilityColOf(learner: Estimator): string {
  return rolesOf(learner)!.probabilityCol!;
}

/** A ranker's or survival model's predictions are no estimates of the label, so they have no errors. */
export function checkPlainTask(owner: string, { target }: Transformer): void {
  const task = target && taskOf(target);
  if (task?.scoringFields)
    throw new OptionError(
      "regressor",
      `${owner} takes a plain regressor, and not a model for ${task.title}`,
    );
}

/** Fits the learner once for each of `count` labels, which take the place of the target's own. */
export async function fitInner(
  learner: Estimator,
  frame: Frame,
  target: Target,
  count: number,
  labelsOf: (index: number) => Float64Array,
  run: FitOptions,
): Promise<Transformer[]> {
  const { labelCol } = rolesOf(learner)!;
  const features = frame.drop(target.labelCol);
  if (features.has(labelCol)) {
    throw new OptionError(
      "labelCol",
      `the inner learner's label ${quote(labelCol)} is another column than ${quote(target.labelCol)}; give both learners the same labelCol`,
    );
  }
  // They go in turn, as that order gives them their places in a checkpoint.
  const models = await sideBySide(count, 1, run, (index, ownRun) =>
    learner.fit(features.withColumn(labelCol, labelsOf(index)), ownRun),
  );
  checkPlainTask("a wrapper of the label", models[0]!);
  const taken = [target.labelCol, ...models[0]!.inputs.map(({ name }) => name)];
  const outputs = predictedFields(target).map(({ name }) => name);
  checkOutputs(outputs, taken);
  return models;
}

/** Returns how many numbers a model predicts for a row: one, or a probability for each class. */
export function widthOf({ target }: Transformer): number {
  return target ? predictionWidth(target) : 0;
}

/** Returns the predicted numbers or class probabilities of a frame, in row-major order. */
export function predictedNumbers(target: Target, predictions: Frame): Float64Array {
  if (target.task === "regression")
    return Float64Array.from(predictions.numbers(target.predictionCol));
  const column = predictions.column(target.probabilityCol);
  if (column.kind !== "vector") throw new TypeError("a classifier must give probabilities");
  return column.values;
}

export function rowsLeftOut(owner: string): DataError {
  return new DataError(
    `a stage inside ${owner} left out rows; put stages with handleInvalid "skip" before it`,
  );
}

export interface WrapperState<Options = unknown, Predicted extends Target = Target>
  extends PredictorState<Options, Predicted> {
  readonly models: readonly StageState[];
}

/** A model that turns the predictions of inner models into its own. */
export abstract class WrapperModel<
  State extends WrapperState = WrapperState,
> extends Predictor<State> {
  /** The fitted inner models. */
  readonly models: readonly Transformer[];

  /** @internal Models come from `fit` and `load`. */
  constructor(wrapperState: Omit<State, "models">, models: readonly Transformer[]) {
    super({
      ...wrapperState,
      models: models.map(stageStateOf),
    } as Omit<State, "models"> as State);
    this.models = Object.freeze([...models]);
  }

  get inputs(): readonly Field[] {
    const fields = this.models.flatMap(({ inputs }) => inputs);
    return [...new Map(fields.map((field) => [field.name, field])).values()];
  }

  /** @internal */
  override get children(): readonly Transformer[] {
    return this.models;
  }

  /** @internal */
  override get innerModels(): readonly InnerModel<Transformer>[] {
    return this.models.map((model, index) => ({
      model,
      name: this.partName(index),
      label: this.innerLabel(index),
    }));
  }

  /** @internal What the inner model at this index is given as its label. */
  abstract innerLabel(index: number): string;

  /** @internal What the inner model at this index predicts, where there are several. */
  partName(_index: number): string {
    return "";
  }

  /** @internal */
  override withTarget(changes: Partial<ClassificationTarget>): this {
    const Model = this.constructor as new (state: State, models: readonly Transformer[]) => this;
    return new Model({ ...this.state, target: { ...this.target, ...changes } }, this.models);
  }

  /** Returns an inner model's predicted numbers or class probabilities, in row-major order. */
  protected async predictInner(
    model: Transformer,
    frame: Frame,
    run: RunOptions,
  ): Promise<Float64Array> {
    const predictions = await model.transform(
      frame.select(...model.inputs.map(({ name }) => name)),
      run,
    );
    if (predictions.rowCount < frame.rowCount) throw rowsLeftOut(this.type);
    return predictedNumbers(model.target!, predictions);
  }
}

/** The inner models of a saved wrapper. There must be `count`, each of which predicts `width` numbers. */
export function restoreInnerModels(
  state: WrapperState,
  task: Target["task"],
  count: number,
  width: number,
): Transformer[] {
  ensure(isRecord(state.options), "options");
  ensure(state.target.task === task && isTarget(state.target), "labels");
  const models = state.models.map(restoreStage);
  ensure(
    models.length === count && models.every((model) => widthOf(model) === width),
    "inner models",
  );
  return models;
}

/** Turns the inner models' numbers or probabilities into the wrapper's own. */
export type Combine<Model> = (graph: Graph, model: Model, inner: readonly string[]) => string;

/** Adds an inner model to the graph, and returns its numbers or probabilities. */
export function* exportInner(
  graph: Graph,
  model: Transformer,
  inputs: ReadonlyMap<string, Value | Tokens>,
): Steps<string> {
  const values = new Map(inputs);
  yield* exportSteps(graph, model, values);
  const target = model.target!;
  const predicted = values.get(taskOf(target).numericOutput(target).name) as Value;
  return typeof predicted === "string" ? predicted : denseTensor(graph, predicted);
}

export function wrapperExporter<Model extends WrapperModel>(
  combine: Combine<Model>,
): StageExporter<Model> {
  return function* (graph, wrapper, inputs) {
    const values = new Map(wrapper.inputs.map(({ name }, index) => [name, inputs[index]!]));
    const inner: string[] = [];
    for (const model of wrapper.models) inner.push(yield* exportInner(graph, model, values));
    return predictedValues(graph, wrapper.target, combine(graph, wrapper, inner));
  };
}
