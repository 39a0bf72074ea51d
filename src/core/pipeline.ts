import { type Column, type Field, SCALAR_KINDS } from "./columns.js";
import { OptionError } from "./errors.js";
import type { Frame } from "./frame.js";
import type { RunOptions } from "./run.js";
import { Estimator, type Stage, Transformer } from "./stage.js";
import type { Target } from "./target.js";

/** Stages in order. Each is fitted on the training rows as the stages before it left them. */
export class Pipeline extends Estimator<PipelineModel> {
  readonly type = "Pipeline";
  readonly stages: readonly Stage[];

  constructor(stages: readonly Stage[]) {
    super();
    const isStage = (stage: unknown) => stage instanceof Estimator || stage instanceof Transformer;
    if (!Array.isArray(stages) || stages.length === 0 || !stages.every(isStage)) {
      throw new OptionError("stages", "Pipeline takes an array of one or more stages");
    }
    this.stages = Object.freeze([...stages]);
  }

  protected async learn(frame: Frame, run: RunOptions): Promise<PipelineModel> {
    const lastEstimator = this.stages.findLastIndex((stage) => stage instanceof Estimator);
    const fitted: Transformer[] = [];
    let current = frame;
    for (const [index, stage] of this.stages.entries()) {
      const model = stage instanceof Estimator ? await stage.fit(current, run) : stage;
      fitted.push(model);
      if (index < lastEstimator) current = await model.transform(current, run);
    }
    return new PipelineModel(fitted);
  }
}

export interface StageState {
  readonly type: string;
  readonly state: unknown;
}

export const SOURCE_KINDS = [...SCALAR_KINDS, "integer"] as const;

/** A column of text in a file, and the kind that a query saw it as. */
export interface SourceField {
  readonly name: string;
  readonly kind: (typeof SOURCE_KINDS)[number];
}

export interface PipelineState {
  readonly stages: readonly StageState[];
  /** Set if training read through a query, so that a query over new rows sees the same kinds. */
  readonly source?: readonly SourceField[];
}

/** A fitted pipeline: raw columns in, answers out. */
export class PipelineModel extends Transformer<PipelineState> {
  readonly type = "PipelineModel";
  readonly stages: readonly Transformer[];

  /** @internal Models come from `fit` and `load`. */
  constructor(stages: readonly Transformer[], source: readonly SourceField[] = []) {
    super({
      stages: stages.map(({ type, state }) => ({ type, state })),
      ...(source.length > 0 ? { source } : {}),
    });
    this.stages = Object.freeze([...stages]);
  }

  get inputs(): readonly Field[] {
    const known = new Set<string>();
    const inputs: Field[] = [];
    for (const stage of this.stages) {
      inputs.push(...stage.inputs.filter(({ name }) => !known.has(name)));
      for (const { name } of [...stage.inputs, ...stage.outputs]) known.add(name);
    }
    return inputs;
  }

  get outputs(): readonly Field[] {
    return this.stages.flatMap((stage) => stage.outputs);
  }

  override get target(): Target | undefined {
    return this.stages.findLast((stage) => stage.target)?.target;
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    let current = frame;
    for (const stage of this.stages) current = await stage.transform(current, run);
    return this.outputs.map(({ name }) => current.column(name));
  }
}

/** A model's stages in order, with nested pipelines opened. */
export function stagesOf(model: Transformer): Transformer[] {
  return model instanceof PipelineModel ? model.stages.flatMap(stagesOf) : [model];
}
