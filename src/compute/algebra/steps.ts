import type { RunOptions } from "../../core/running/run.js";
import type { NativeMatrix } from "../matrix-jobs.js";

// The compute interface. An algorithm names matrices and lists steps on them, as plain data; a back
// end holds the matrices and runs the steps. Only the numbers that a step measures come back.

/** A matrix of a workspace. It holds zeros until a step writes it. */
export interface Matrix {
  readonly id: number;
  readonly rowCount: number;
  readonly columnCount: number;
}

/** Values for each row of the table, which last only while a sweep has that row in hand. */
export interface RowValues {
  readonly id: number;
  readonly columnCount: number;
}

export type Activation = "identity" | "sigmoid" | "tanh" | "relu";

/** Squared loss is half the squared error. It and logistic loss take one score. */
export type RowLoss = "squared" | "logistic" | "softmax";

/**
 * With `scale`, a value is multiplied by its weight. Otherwise it moves toward its activation by that
 * share.
 */
export type Modulation = "scale" | "mish" | "selu";

/** These must match the constants in native/algebra/kernels/kernels.h. */
export const [WAVES, WAVE_OUTPUTS] = [16, 3];

/**
 * Turns a dense row of the table into a network's input. Its first `copied` values are kept. Then
 * come the outputs of the `waves`, and then each later value's row of `levels`, up to its width.
 */
export interface Embedding {
  readonly copied: number;
  readonly widths: Int32Array;
  /**
   * A column for each of the first values. For each wave it has a frequency, a phase, and a factor
   * for each output; and last, the outputs' biases. A wave is sin(2π × frequency × value + phase).
   */
  readonly waves?: Matrix;
  readonly levels?: Matrix;
}

/** The derivatives that a modulation keeps for its step back. */
export interface Trace {
  readonly byValue: RowValues;
  readonly byWeight: RowValues;
}

/** Where a source is left out, it is the table's features, which may be sparse. */
export type RowStep =
  /** target = activation(source × weights + biases) */
  | {
      readonly kind: "layer";
      readonly source?: RowValues;
      readonly weights: Matrix;
      readonly biases?: Matrix;
      readonly activation: Activation;
      readonly target: RowValues;
    }
  /**
   * Measures each row's loss, times its weight and `factor`, and replaces the scores by the loss's
   * gradients.
   */
  | {
      readonly kind: "loss";
      readonly loss: RowLoss;
      readonly scores: RowValues;
      readonly factor: number;
    }
  /**
   * One step of backpropagation: replaces a layer's `outputs` by the gradients before its
   * activation, from the next layer's gradients.
   */
  | {
      readonly kind: "propagate";
      readonly slopes: RowValues;
      readonly weights: Matrix;
      readonly activation: Activation;
      readonly outputs: RowValues;
    }
  /** target += leftᵀ × right, and sums += right's rows. If `symmetric`, as for `gram`. */
  | {
      readonly kind: "accumulate";
      readonly left?: RowValues;
      readonly right: RowValues;
      readonly target: Matrix;
      readonly sums?: Matrix;
      readonly symmetric?: true;
    }
  | { readonly kind: "embed"; readonly embedding: Embedding; readonly target: RowValues }
  /** Adds to the gradients of an embedding's matrices, from the `slopes` of its target. */
  | {
      readonly kind: "embedBack";
      readonly embedding: Embedding;
      readonly slopes: RowValues;
      readonly waveGradient?: Matrix;
      readonly levelGradient?: Matrix;
    }
  /**
   * Changes the values in place, by one row of the weights: the `member`'s, or else one that follows
   * from the seed and the row. With a `trace`, it also drops values at random.
   */
  | {
      readonly kind: "modulate";
      readonly modulation: Modulation;
      readonly values: RowValues;
      readonly weights: Matrix;
      readonly member?: number;
      readonly trace?: Trace;
      readonly dropRate: number;
      readonly seed: number;
    }
  /** Takes `slopes` back through the modulation of this seed, and adds to its weights' gradient. */
  | {
      readonly kind: "modulateBack";
      readonly slopes: RowValues;
      readonly trace: Trace;
      readonly gradient: Matrix;
      readonly seed: number;
    }
  /** target = the features, with every slot written out. */
  | { readonly kind: "expand"; readonly target: RowValues }
  /** Adds each row's values to that row of the target. No row may come twice in a batch. */
  | { readonly kind: "deposit"; readonly source: RowValues; readonly target: Matrix }
  /** Copies each row's values to its place in `values`. */
  | { readonly kind: "emit"; readonly source: RowValues; readonly values: Float64Array };

export type Step =
  /** Takes every row of the batch through the steps, and measures the sum of their losses. */
  | { readonly kind: "sweep"; readonly steps: readonly RowStep[] }
  | { readonly kind: "write"; readonly target: Matrix; readonly values: Float64Array }
  | { readonly kind: "read"; readonly source: Matrix; readonly values: Float64Array }
  /** target = Σ factor × source. The target may be among the sources. */
  | {
      readonly kind: "combine";
      readonly sources: readonly Matrix[];
      readonly factors: Float64Array;
      readonly target: Matrix;
    }
  /** Measures the first left's dot product with each right, then the second's, and so on. */
  | { readonly kind: "dots"; readonly lefts: readonly Matrix[]; readonly rights: readonly Matrix[] }
  /**
   * `multiply`: target = left × right. `gram`: target = leftᵀ × right, which must be symmetric, and
   * of which only the upper triangle is sure to be written.
   */
  | {
      readonly kind: "multiply" | "gram";
      readonly left: Matrix;
      readonly right: Matrix;
      readonly target: Matrix;
    }
  /**
   * One update of Adam (Kingma and Ba, 2015). It adds penalty × weights to the gradient, updates
   * its two moments, moves the weights by the batch's rate × first / (√second + epsilon), and
   * clears the gradient.
   */
  | {
      readonly kind: "adam";
      readonly weights: Matrix;
      readonly gradient: Matrix;
      readonly first: Matrix;
      readonly second: Matrix;
      readonly rates: Float64Array;
      readonly firstDecay: number;
      readonly secondDecay: number;
      readonly epsilon: number;
      readonly penalty: number;
    };

/**
 * A feature is (value - centre) × scale. A slot of a sparse matrix stays sparse only if its centre
 * is its shift.
 */
export interface LearningTable {
  readonly matrix: NativeMatrix;
  readonly centres: Float64Array;
  readonly scales: Float64Array;
  /** Numbers, or the indices of classes. */
  readonly labels?: Float64Array;
  readonly weights?: Float64Array;
}

export interface Batches {
  /** By default, every row in order. */
  readonly rows?: Int32Array;
  /** By default, the rows are one batch. */
  readonly batchRows?: number;
}

/** A table, and the matrices that are being learnt from it. It runs one call at a time. */
export interface Workspace {
  /** Runs all the steps for each batch in turn. Returns what they measure, summed over the batches. */
  run(steps: readonly Step[], batches?: Batches): Promise<Float64Array>;
  close(): void;
}

export interface Backend {
  /** The width of the floating-point numbers that the back end works in. */
  readonly bits: 32 | 64;
  /** The row steps that it cannot run. Work that needs one goes to another back end. */
  readonly lacks: readonly RowStep["kind"][];
  open(table: LearningTable, run: RunOptions): Promise<Workspace>;
}

function checkSupported({ lacks }: Backend, steps: readonly Step[]): void {
  const rowSteps = steps.flatMap((step) => (step.kind === "sweep" ? step.steps : []));
  const lacked = rowSteps.find(({ kind }) => lacks.includes(kind));
  if (lacked) throw new TypeError(`this back end has no step "${lacked.kind}"`);
}

/** Closes the workspace however the work ends. */
export async function inWorkspace<Result>(
  backend: Backend,
  table: LearningTable,
  run: RunOptions,
  work: (workspace: Workspace) => Promise<Result>,
): Promise<Result> {
  const workspace = await backend.open(table, run);
  try {
    return await work({
      run(steps, batches) {
        checkSupported(backend, steps);
        return workspace.run(steps, batches);
      },
      close: () => workspace.close(),
    });
  } finally {
    workspace.close();
  }
}

let lastId = 0;

function freshId(): number {
  lastId = (lastId + 1) % 2 ** 31;
  return lastId;
}

export function matrix(rowCount: number, columnCount: number): Matrix {
  return { id: freshId(), rowCount, columnCount };
}

export function rowValues(columnCount: number): RowValues {
  return { id: freshId(), columnCount };
}

export function write(target: Matrix, values: Float64Array): Step {
  return { kind: "write", target, values };
}

export function combine(
  target: Matrix,
  sources: readonly Matrix[],
  factors: readonly number[],
): Step {
  return { kind: "combine", sources, factors: Float64Array.from(factors), target };
}

/** Runs the steps, and then reads the matrices. */
export async function readAfter(
  workspace: Workspace,
  steps: readonly Step[],
  sources: readonly Matrix[],
): Promise<Float64Array[]> {
  const reads = sources.map((source) => ({
    kind: "read" as const,
    source,
    values: new Float64Array(source.rowCount * source.columnCount),
  }));
  await workspace.run([...steps, ...reads]);
  return reads.map(({ values }) => values);
}
