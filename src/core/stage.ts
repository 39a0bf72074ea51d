import type { Column, Field } from "./columns.js";
import { DataError, OptionError } from "./errors.js";
import { checkFrame, Frame, missingColumn } from "./frame.js";
import { resolveOptions } from "./options.js";
import { checkRun, type FitOptions, fitOptions, type RunOptions, runOf } from "./run.js";
import type { Target } from "./target.js";
import { quote } from "./wording.js";

/** Freezes plain data. Typed arrays cannot be frozen, and are read-only by agreement. */
function freeze<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  if (!Object.isFrozen(value)) for (const inner of Object.values(value)) freeze(inner);
  return Object.freeze(value);
}

/**
 * A stage that adds columns to a frame: a fitted model, or a step with nothing to learn. All that
 * it knows is in `state`, which is plain data; saving and exporting read nothing else.
 */
export abstract class Transformer<State = unknown> {
  /** The stage's name in model files. */
  abstract readonly type: string;
  readonly state: State;

  protected constructor(state: State) {
    this.state = freeze(state);
  }

  /** The columns that it reads. */
  abstract get inputs(): readonly Field[];
  /** The columns that it adds. */
  abstract get outputs(): readonly Field[];

  /** What it predicts, if anything. */
  get target(): Target | undefined {
    return undefined;
  }

  /** Where it was fitted: "gpu" if any part of it was. */
  get device(): "cpu" | "gpu" {
    return Object(this.state).device === "gpu" ? "gpu" : "cpu";
  }

  /** @internal The smallest stages that, run in order, do what this one does. */
  get steps(): readonly Transformer[] {
    return [this];
  }

  /** @internal Those of `steps` that rows without a label go through. */
  get answeringSteps(): readonly Transformer[] {
    return this.steps;
  }

  /** @internal The input that an output of single values is made from. */
  sourceOf(output: string): string {
    const { inputs, outputs } = this;
    const index = outputs.findIndex(({ name }) => name === output);
    return inputs[Math.floor((index * inputs.length) / outputs.length)]!.name;
  }

  /** @internal This stage, knowing what it must about a pipeline's columns to be saved and exported. */
  boundTo(_frame: Frame): Transformer {
    return this;
  }

  /** The frame with this stage's outputs added. Inputs are found by name, in any order. */
  async transform(frame: Frame, run: RunOptions = {}): Promise<Frame> {
    checkFrame(`${this.type}.transform`, frame);
    const checked = checkRun(`${this.type}.transform`, run);
    const absent = this.inputs.find(({ name }) => !frame.has(name));
    if (absent) throw missingColumn(absent.name, frame.columnNames);
    const taken = this.outputs.find(({ name }) => frame.has(name));
    if (taken) {
      throw new DataError(
        `${this.type} would overwrite the column ${quote(taken.name)}; drop it, or name the output differently`,
        { column: taken.name },
      );
    }
    const result = await this.compute(frame, checked);
    return result instanceof Frame ? result : this.extend(frame, result);
  }

  /** The frame, with one column added for each of `outputs`. */
  protected extend(frame: Frame, added: readonly Column[]): Frame {
    return Frame.of(
      [
        ...frame.columnNames.map((name) => [name, frame.column(name)] as const),
        ...this.outputs.map(({ name }, index) => [name, added[index]!] as const),
      ],
      frame.rowCount,
    );
  }

  /** One column for each of `outputs`; or, from a stage that may drop rows, the whole result. */
  protected abstract compute(frame: Frame, run: RunOptions): Promise<Column[] | Frame>;
}

export function noGpuForm(what: string): OptionError {
  return new OptionError(
    "device",
    `${what} trains only on the CPU, so use the device "auto" or "cpu"; a GPU is for boosted trees, neural networks and PCA`,
  );
}

/** An immutable recipe. Fitting leaves it as it was and returns a separate model. */
export abstract class Estimator<Model extends Transformer = Transformer> {
  abstract readonly type: string;

  /** @internal Whether it can learn on a GPU. Only then is `learn` told the device. */
  get takesGpu(): boolean {
    return false;
  }

  async fit(frame: Frame, run: FitOptions = {}): Promise<Model> {
    checkFrame(`${this.type}.fit`, frame);
    const checked = resolveOptions(`${this.type}.fit`, fitOptions, run);
    checked.signal?.throwIfAborted();
    if (checked.device === "gpu" && !this.takesGpu) throw noGpuForm(this.type);
    if (frame.rowCount === 0) throw new DataError(`${this.type} cannot be fitted on no rows`);
    return this.learn(frame, this.takesGpu ? checked : runOf(checked));
  }

  protected abstract learn(frame: Frame, run: FitOptions): Promise<Model>;
}

export type Stage = Estimator | Transformer;

export function checkModel(owner: string, model: unknown): Transformer {
  if (model instanceof Transformer) return model;
  throw new OptionError(
    "model",
    `${owner} takes a fitted model, as made by await pipeline.fit(data) or await load(path)`,
  );
}

export function deviceOf(parts: readonly Transformer[]): "cpu" | "gpu" {
  return parts.some(({ device }) => device === "gpu") ? "gpu" : "cpu";
}
