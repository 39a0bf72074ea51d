import type { Matrix, Step, Workspace } from "../../compute/algebra/steps.js";

/** What a solver minimises: the mean loss over `rows`, plus the penalties. */
export interface Problem {
  readonly workspace: Workspace;
  readonly rows: Int32Array;
  /** Of all ranks, where `rows` are only a share. */
  readonly rowCount: number;
  /** For each parameter, what half its squared length is multiplied by. */
  readonly penalties: readonly number[];
  /** New matrices, shaped as the parameters are. */
  allocate(): Matrix[];
  /** A sweep that measures the loss as a mean over `rowCount` rows, and adds to the gradient. */
  loss(rowCount: number, parameters: readonly Matrix[], gradient: readonly Matrix[]): Step;
}

/** Where a solver stands after a round. The matrices are its own, and change in the next. */
export interface Round {
  readonly parameters: readonly Matrix[];
  readonly objective: number;
}

/** Ends when the solver can get no further. */
export type Rounds = AsyncGenerator<Round, void>;

/** Steps that measure each parameter's squared length, for `penaltyOf`. */
export function squaredLengths(parameters: readonly Matrix[]): Step[] {
  return parameters.map((one) => ({ kind: "dots", lefts: [one], rights: [one] }));
}

export function penaltyOf({ penalties }: Problem, squares: Float64Array): number {
  return penalties.reduce((sum, penalty, at) => sum + (penalty * squares[at]!) / 2, 0);
}
