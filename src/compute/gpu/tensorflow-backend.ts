import type { Tensor, Tensor2D } from "@tensorflow/tfjs-core";
import { messageOf } from "../../core/errors.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import type {
  Backend,
  Batches,
  LearningTable,
  Matrix,
  RowStep,
  Step,
  Workspace,
} from "../algebra/steps.js";
import { noGpu } from "./status.js";
import type { TensorFlow } from "./tensorflow-api.js";
import { TensorTable } from "./tensorflow-table.js";
import { type TensorStore, TileRunner } from "./tensorflow-tile.js";

/** Operations run on the calling thread, so the event loop gets a turn this often. */
const BUSY_MILLISECONDS = 15;
/** About how many tensors of its largest size a tile makes before any is freed. */
const TILE_COPIES = 8;

class TensorWorkspace implements Workspace, TensorStore {
  readonly #matrices = new Map<number, Tensor2D>();
  /** Summed on the device, so that batches do not wait for one another. */
  readonly #measured: Tensor[] = [];
  readonly #table: TensorTable;
  #lastPause = performance.now();

  constructor(
    private readonly tf: TensorFlow,
    private readonly source: LearningTable,
    private readonly budget: number,
    private readonly options: RunOptions,
  ) {
    this.#table = new TensorTable(tf, source);
  }

  /** Half the budget is for the table, and the rest for a tile's working values. */
  async load(): Promise<void> {
    if (this.#table.bytes <= this.budget / 2)
      await this.#table
        .moveToDevice(() => this.#pause())
        .catch((error: unknown) => {
          throw this.#failure(error);
        });
  }

  get(matrix: Matrix): Tensor2D {
    if (!this.#matrices.has(matrix.id))
      this.set(matrix, this.tf.zeros([matrix.rowCount, matrix.columnCount]));
    return this.#matrices.get(matrix.id)!;
  }

  set({ id }: Matrix, tensor: Tensor2D): void {
    this.#matrices.get(id)?.dispose();
    this.#matrices.set(id, this.tf.keep(tensor));
  }

  async run(steps: readonly Step[], { rows, batchRows }: Batches = {}): Promise<Float64Array> {
    const count = rows?.length ?? this.source.matrix.rowCount;
    const size = batchRows ?? Math.max(1, count);
    try {
      for (let first = 0; first === 0 || first < count; first += size) {
        const length = Math.min(size, count - first);
        for (const [index, step] of steps.entries()) {
          await this.#pause();
          if (step.kind !== "sweep") this.tf.tidy(() => this.#perform(step, index, first / size));
          else {
            const batch =
              rows?.subarray(first, first + length) ??
              new Int32Array(length).map((_, at) => at + first);
            await this.#sweep(step.steps, index, batch);
          }
        }
      }
      const measured = this.#measured.filter((tensor) => tensor !== undefined);
      if (measured.length === 0) return new Float64Array();
      return Float64Array.from(this.tf.tidy(() => this.tf.concat(measured).dataSync()));
    } catch (error) {
      throw this.#failure(error);
    } finally {
      for (const tensor of this.#measured.splice(0)) tensor?.dispose();
    }
  }

  close(): void {
    this.tf.dispose([...this.#matrices.values()]);
    this.#matrices.clear();
    this.#table.dispose();
  }

  #failure(error: unknown): unknown {
    if (this.options.signal?.aborted) return error;
    return noGpu(
      `TensorFlow failed (${messageOf(error).split("\n")[0]})`,
      "if it ran out of memory, lower FIRESTEEL_GPU_MEGABYTES",
    );
  }

  async #pause(): Promise<void> {
    this.options.signal?.throwIfAborted();
    if (performance.now() - this.#lastPause < BUSY_MILLISECONDS) return;
    await yieldToEventLoop(this.options);
    this.#lastPause = performance.now();
  }

  #measure(index: number, values: Tensor | number): void {
    const earlier = this.#measured[index];
    this.#measured[index] = this.tf.keep(this.tf.add(this.tf.reshape(values, [-1]), earlier ?? 0));
    earlier?.dispose();
  }

  /** How many values a piece of a row adds to a tile's tensors. */
  #valuesPerPiece(steps: readonly RowStep[]): number {
    const { pieceLength } = this.#table;
    const spread = this.source.matrix.rowStarts ? pieceLength : 1;
    return steps.reduce((sum, step) => {
      if (step.kind === "expand") return sum + spread * step.target.columnCount;
      return step.kind === "layer"
        ? sum + (step.source ? 1 : spread) * step.target.columnCount
        : sum;
    }, pieceLength);
  }

  async #sweep(steps: readonly RowStep[], index: number, rows: Int32Array): Promise<void> {
    const maxPieces = this.budget / 2 / (4 * TILE_COPIES * this.#valuesPerPiece(steps));
    if (rows.length === 0) this.tf.tidy(() => this.#measure(index, 0));
    for (let begin = 0, end = 0; begin < rows.length; begin = end) {
      let pieces = 0;
      do pieces += this.#table.piecesOf(rows[end++]!);
      while (end < rows.length && pieces < maxPieces);
      const tileRows = rows.subarray(begin, end);
      this.tf.tidy(() => {
        const runner = new TileRunner(this.tf, this, this.#table.tile(tileRows), tileRows);
        for (const step of steps) runner.run(step);
        this.#measure(index, runner.loss ?? 0);
      });
      await this.#pause();
    }
  }

  /** Stacks the matrices into one tensor, with a row for each matrix. */
  #stacked(matrices: readonly Matrix[]): Tensor2D {
    return this.tf.concat(
      matrices.map((one) => this.tf.reshape(this.get(one), [1, -1])),
    ) as Tensor2D;
  }

  #perform(step: Exclude<Step, { kind: "sweep" }>, index: number, batch: number): void {
    const { tf } = this;
    const shapeOf = ({ rowCount, columnCount }: Matrix): [number, number] => [
      rowCount,
      columnCount,
    ];
    switch (step.kind) {
      case "write":
        this.set(step.target, tf.tensor2d(Float32Array.from(step.values), shapeOf(step.target)));
        return;
      case "read":
        step.values.set(this.get(step.source).dataSync());
        return;
      case "combine": {
        const terms = step.sources.map((one, at) =>
          tf.mul<Tensor2D>(this.get(one), step.factors[at]!),
        );
        this.set(step.target, terms.length > 0 ? tf.addN(terms) : tf.zeros(shapeOf(step.target)));
        return;
      }
      case "dots":
        this.#measure(
          index,
          tf.matMul(this.#stacked(step.lefts), this.#stacked(step.rights), false, true),
        );
        return;
      case "multiply":
      case "gram":
        this.set(
          step.target,
          tf.matMul(this.get(step.left), this.get(step.right), step.kind === "gram"),
        );
        return;
      case "adam": {
        const weights = this.get(step.weights);
        const slope: Tensor2D = tf.add(this.get(step.gradient), tf.mul(weights, step.penalty));
        const blend = (moment: Matrix, decay: number, value: Tensor2D) =>
          this.set(moment, tf.add(tf.mul(this.get(moment), decay), tf.mul(value, 1 - decay)));
        blend(step.first, step.firstDecay, slope);
        blend(step.second, step.secondDecay, tf.square(slope));
        const spread = tf.add(tf.sqrt(this.get(step.second)), step.epsilon);
        const move = tf.div(tf.mul(this.get(step.first), step.rates[batch]!), spread);
        this.set(step.weights, tf.sub(weights, move));
        this.set(step.gradient, tf.zerosLike(slope));
      }
    }
  }
}

/** Runs steps as TensorFlow.js operations, keeping a table and a tile within `budget` bytes. */
export function tensorflowBackend(tf: TensorFlow, budget: number): Backend {
  return {
    bits: 32,
    lacks: ["embed", "embedBack", "modulate", "modulateBack"],
    async open(table, run) {
      const workspace = new TensorWorkspace(tf, table, budget, run);
      await workspace.load();
      return workspace;
    },
  };
}
