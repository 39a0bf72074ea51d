import { DataError, ModelFileError, messageOf, OptionError, ROW } from "../../core/errors.js";
import { type Column, encode, type Field, type NumericColumn } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import { Transformer } from "../../core/stages/stage.js";
import type { Target } from "../../core/stages/target.js";
import { predictedFields, TASKS } from "../../core/tasks/tasks.js";
import { freeName, quote } from "../../core/wording.js";
import { type Outline, readOutline } from "./outline.js";
import {
  batchesOf,
  feedsFrom,
  loadRuntime,
  nulCells,
  type Runtime,
  type Session,
  type Tensor,
} from "./runtime.js";
import type { Port } from "./signature.js";

export function needsWholeModel(what: string): OptionError {
  return new OptionError(
    "model",
    `${what} needs more than an ONNX file holds; use the .firesteel file that it was exported from`,
  );
}

function targetFrom(outline: Outline, [prediction, probability]: readonly Field[]) {
  const { task, label, classes, positiveClass, threshold } = outline;
  if (!task) return undefined;
  const common = { ...outline.scoring, labelCol: label, predictionCol: prediction!.name };
  const target =
    TASKS[task].kind === "regression"
      ? { ...common, task: "regression" }
      : {
          task: "classification",
          ...common,
          probabilityCol: probability!.name,
          classes,
          ...(task === "ordinal" && { ordinal: true }),
          ...(positiveClass !== undefined && { positiveClass }),
          ...(threshold !== undefined && { threshold }),
        };
  return Object.freeze(target) as Target;
}

/** A graph asserts by failing in a node whose name gives the cause. */
function runFailure(error: unknown, inputs: readonly Port[]): DataError {
  const cause = /Name:'Gather#\d+: (.*?)' Status Message/s.exec(messageOf(error))?.[1];
  const column = inputs.find((port) => cause?.includes(quote(port.column)))?.column;
  return new DataError(`the ONNX model cannot predict: ${cause ?? quote(messageOf(error))}`, {
    column,
    cause: error,
  });
}

function joined(parts: readonly Tensor[], length: number): Float64Array {
  if (parts.length === 1) return parts[0]!.data as Float64Array;
  const values = new Float64Array(length);
  let used = 0;
  for (const { data } of parts) {
    values.set(data as Float64Array, used);
    used += data.length;
  }
  return values;
}

/** One of our ONNX files, run by onnxruntime. It predicts, and does nothing else. */
export class OnnxModel extends Transformer<Outline> {
  readonly type = "OnnxModel";
  readonly inputs: readonly Field[];
  readonly outputs: readonly Field[];
  readonly #target: Target | undefined;
  readonly #slots: readonly (readonly { name: string }[])[];
  readonly #runtime: Runtime;
  readonly #session: Session;

  constructor(outline: Outline, runtime: Runtime, session: Session) {
    super(outline);
    const { inputs, outputs, label = "", classes } = outline;
    this.inputs = inputs.map(({ column: name, kind, width }) =>
      kind === "vector" ? { name, kind, width } : { name, kind },
    );
    const taken = [label, ...inputs.map(({ column }) => column)];
    this.outputs = outputs.map(({ name, kind }) => {
      taken.push(freeName(name, taken));
      return { name: taken.at(-1)!, kind };
    });
    this.#slots = outputs.map(({ width }, index) =>
      Array.from({ length: width }, (_, slot) => ({
        name: String(classes && index === 1 ? classes[slot] : slot),
      })),
    );
    this.#target = targetFrom(outline, this.outputs);
    this.#runtime = runtime;
    this.#session = session;
  }

  override get target(): Target | undefined {
    return this.#target;
  }

  override get predictingSteps(): never {
    throw needsWholeModel("explaining or exporting a model");
  }

  override get predictsOnly(): boolean {
    return true;
  }

  override get readsOtherRows(): boolean {
    return this.state.hasWindows;
  }

  override get laterOutputs(): readonly Field[] {
    return this.outputs.slice(this.#target ? predictedFields(this.#target).length : 0);
  }

  override withTarget(): never {
    throw needsWholeModel("changing the threshold");
  }

  protected async compute(frame: Frame, run: RunOptions): Promise<Column[]> {
    const { inputs, outputs } = this.state;
    const { rowCount } = frame;
    const [cut] = nulCells(frame, inputs);
    if (cut) {
      const message = `${ROW} has a NUL character in ${quote(cut.column)}, where onnxruntime-node would cut the text off; remove it, or use the .firesteel file`;
      throw new DataError(message, { column: cut.column, row: cut.row + 1 });
    }
    const feeds = feedsFrom(this.#runtime, inputs, frame);
    const results: Record<string, Tensor>[] = [];
    for (const [begin, rows] of batchesOf(frame, inputs)) {
      if (begin > 0) await yieldToEventLoop(run);
      run.onProgress?.({ phase: "predict", completed: begin, total: rowCount });
      try {
        results.push(
          await this.#session.run(rows === rowCount ? feeds : this.#slice(feeds, begin, rows)),
        );
      } catch (error) {
        throw runFailure(error, inputs);
      }
    }
    return outputs.map(({ name, kind, width }, index): Column => {
      const parts = results.map((result) => result[name]!);
      if (kind === "category") {
        const texts = parts.flatMap(({ data }) => data as string[]);
        const { codes, distinct } = encode(texts, (text) => text === "");
        return { kind, codes, levels: distinct };
      }
      const values = joined(parts, rowCount * width);
      return kind === "vector"
        ? { kind, storage: "dense", slots: this.#slots[index]!, values }
        : { kind: kind as NumericColumn["kind"], values };
    });
  }

  #slice(feeds: Record<string, Tensor>, begin: number, rows: number): Record<string, Tensor> {
    return Object.fromEntries(
      this.state.inputs.map(({ name, type, width }) => {
        const data = feeds[name]!.data as Float64Array | string[];
        const part = data.slice(begin * width, (begin + rows) * width);
        const element = type === "string" ? type : "float64";
        return [name, new this.#runtime.Tensor(element, part, [rows, width])];
      }),
    );
  }
}

export async function loadOnnx(file: Uint8Array): Promise<OnnxModel> {
  const outline = await readOutline(file);
  const runtime = await loadRuntime();
  if (!runtime) {
    throw new ModelFileError(
      "an ONNX file needs onnxruntime-node, which is not installed; run ONNXRUNTIME_NODE_INSTALL=skip npm install onnxruntime-node, or use the .firesteel file",
    );
  }
  const settings = { logSeverityLevel: 4, intraOpNumThreads: 1 };
  const session = await runtime.InferenceSession.create(file, settings).catch((error: unknown) => {
    const cause = messageOf(error).replace(/\s+/g, " ").slice(0, 300);
    throw new ModelFileError(`onnxruntime ${runtime.env.versions.node} refuses it: ${cause}`, {
      cause: error,
    });
  });
  return new OnnxModel(outline, runtime, session);
}
