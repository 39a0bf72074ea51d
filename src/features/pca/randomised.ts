import { decompose } from "../../compute/algebra/native-backend.js";
import {
  type Backend,
  combine,
  inWorkspace,
  type Matrix,
  matrix,
  readAfter,
  rowValues,
  type Step,
  type Workspace,
  write,
} from "../../compute/algebra/steps.js";
import { Random } from "../../core/random.js";
import type { RunOptions } from "../../core/run.js";
import { type Components, roundingOf, type Spread } from "./covariance.js";

// Subspace iteration from a random start (Halko, Martinsson and Tropp, 2011). Half the least variance
// in the subspace is taken off the covariance, which about halves the passes (Feng and others, 2024).

export interface Search {
  readonly count: number;
  readonly tol: number;
  readonly maxIter: number;
  readonly seed: number;
}

/** More columns than components: the last of those converge as the variances fall beyond them. */
export function subspaceSize(count: number, width: number): number {
  return Math.min(width, count + Math.max(20, Math.ceil(count / 2)));
}

/** Whether estimates that moved by `change`, and by `earlier` before, are within `tol` of their end. */
function hasSettled(change: number, earlier: number, tol: number): boolean {
  const rate = Math.min(0.95, change / earlier || 0);
  return change / (1 - rate) <= tol;
}

class Subspace {
  /** Orthonormal columns, and the covariance times them. */
  #basis: Matrix;
  #image: Matrix;
  readonly #square: Matrix;
  readonly #residuals: Matrix;
  readonly #offsets: Matrix;

  constructor(
    private readonly workspace: Workspace,
    private readonly rounding: number,
    private readonly size: number,
    width: number,
    private readonly run: RunOptions,
  ) {
    this.#basis = matrix(width, size);
    this.#image = matrix(width, size);
    this.#square = matrix(size, size);
    this.#residuals = matrix(1, width);
    this.#offsets = matrix(1, size);
  }

  /** A slot that varies more has a larger part in the leading components, and so in the start. */
  async start(residuals: Float64Array, variances: Float64Array, seed: number): Promise<void> {
    const random = new Random(seed);
    const values = new Float64Array(variances.length * this.size);
    for (let slot = 0, at = 0; slot < variances.length; slot++) {
      for (const end = at + this.size; at < end; at++)
        values[at] = (random.next() - 0.5) * variances[slot]!;
    }
    const negated = residuals.map((mean) => -mean);
    await this.workspace.run([write(this.#residuals, negated), write(this.#image, values)]);
    await this.renewBasis();
  }

  /** Sets the image to the rows' scatter times the basis, less `shift` times the basis. */
  async multiply(shift: number): Promise<void> {
    const scores = rowValues(this.size);
    const [weights, biases] = [this.#basis, this.#offsets];
    await this.workspace.run([
      { kind: "multiply", left: this.#residuals, right: weights, target: biases },
      combine(this.#image, [weights], [-shift]),
      {
        kind: "sweep",
        // Centred scores sum to zero, so the second product needs no correction for the mean.
        steps: [
          { kind: "layer", weights, biases, activation: "identity", target: scores },
          { kind: "accumulate", right: scores, target: this.#image },
        ],
      },
    ]);
  }

  /** The image's singular values. Its left singular vectors are the next basis, once `commit` runs. */
  async factorImage(): Promise<{ values: Float64Array; commit(): Promise<boolean> }> {
    const gram = await this.#gram(this.#image);
    // Raising the diagonal keeps a direction that rounding has hidden, for a later pass to find.
    for (let at = 0; at < gram.length; at += this.size + 1) gram[at]! *= 1 + 4 * this.rounding;
    const { values, vectors, independence } = await decompose(gram, this.rounding, this.run);
    const lengths = values.map(Math.sqrt);
    const commit = async () => {
      await this.workspace.run(this.#turn(this.#image, vectors, lengths, this.#basis));
      return this.rounding / independence < Math.sqrt(this.rounding) / 10;
    };
    return { values: lengths, commit };
  }

  /** Makes the basis from the image. Nearly dependent columns take several goes to part. */
  async renewBasis(commit?: () => Promise<boolean>): Promise<void> {
    let next = commit ?? (await this.factorImage()).commit;
    for (let goes = 1; !(await next()) && goes < 4; goes++) {
      [this.#basis, this.#image] = [this.#image, this.#basis];
      next = (await this.factorImage()).commit;
    }
  }

  /** The best components within the basis, by Rayleigh and Ritz. The vectors are its columns. */
  async project(shift: number): Promise<{ values: Float64Array; columns: Float64Array }> {
    await this.workspace.run([combine(this.#image, [this.#image, this.#basis], [1, shift])]);
    const gram = await this.#gram(this.#basis);
    const { values, vectors } = await decompose(gram, this.rounding, this.run);
    const turn = this.#turn(
      this.#basis,
      vectors,
      values.map(() => 1),
      this.#image,
    );
    const [columns] = await readAfter(this.workspace, turn, [this.#image]);
    return { values, columns: columns! };
  }

  async #gram(left: Matrix): Promise<Float64Array> {
    const step: Step = { kind: "gram", left, right: this.#image, target: this.#square };
    return (await readAfter(this.workspace, [step], [this.#square]))[0]!;
  }

  /** target = source × the vectors, each divided by its length. Any further columns are zero. */
  #turn(source: Matrix, vectors: Float64Array, lengths: Float64Array, target: Matrix): Step[] {
    const { size } = this;
    const columns = new Float64Array(size * size);
    for (let vector = 0; vector < lengths.length; vector++) {
      for (let row = 0; row < size; row++)
        columns[row * size + vector] = vectors[vector * size + row]! / lengths[vector]!;
    }
    return [
      write(this.#square, columns),
      { kind: "multiply", left: source, right: this.#square, target },
    ];
  }
}

export function randomisedComponents(
  backend: Backend,
  { table, residuals, variances }: Spread,
  { count, tol, maxIter, seed }: Search,
  run: RunOptions,
): Promise<Components> {
  const { rowCount, width } = table.matrix;
  const size = subspaceSize(count, width);
  // Scaled so, the rows' scatter is the covariance over its largest entry, and nothing overflows.
  const largest = variances.reduce((most, variance) => Math.max(most, variance));
  const scale = 1 / Math.sqrt(largest * (rowCount - 1));
  const scales = variances.map((variance) => (variance > 0 ? scale : 0));
  return inWorkspace(backend, { ...table, scales }, run, async (workspace) => {
    const subspace = new Subspace(workspace, roundingOf(backend), size, width, run);
    await subspace.start(
      residuals.map((mean, slot) => mean * scales[slot]!),
      variances.map((variance) => variance / largest),
      seed,
    );
    let estimates: Float64Array = new Float64Array();
    let [shift, change, converged] = [0, Infinity, false];
    for (let pass = 1; ; pass++) {
      await subspace.multiply(shift);
      run.onProgress?.({ phase: "fit", completed: pass, total: 0 });
      const { values, commit } = await subspace.factorImage();
      const [before, earlier] = [estimates, change];
      estimates = values.map((value) => value + shift);
      change = largestChange(estimates.subarray(0, count), before, roundingOf(backend));
      converged = hasSettled(change, earlier, tol);
      if (converged || pass >= maxIter) break;
      await subspace.renewBasis(commit);
      shift = Math.max(shift, (estimates[size - 1] ?? 0) / 2);
    }
    const { values, columns } = await subspace.project(shift);
    const found = values.subarray(0, count);
    const vectors = new Float64Array(found.length * width);
    for (let slot = 0; slot < width; slot++) {
      for (let at = 0; at < found.length; at++)
        vectors[at * width + slot] = columns[slot * size + at]!;
    }
    return { variances: found.map((value) => value * largest), vectors, converged };
  });
}

/** Estimates that are no more than the rounding of the largest are noise, and need not settle. */
function largestChange(estimates: Float64Array, before: Float64Array, rounding: number): number {
  const floor = estimates[0]! * rounding * rounding;
  return estimates.reduce(
    (most, estimate, at) =>
      Math.max(most, Math.abs(estimate - (before[at] ?? 0)) / (estimate + floor)),
    0,
  );
}
