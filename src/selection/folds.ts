import { DataError, OptionError } from "../core/errors.js";
import { toCategory } from "../core/frames/columns.js";
import { checkFrame, type Frame } from "../core/frames/frame.js";
import { rowsWhere } from "../core/frames/partition.js";
import {
  columnName,
  defaulted,
  type Given,
  integer,
  optional,
  type Resolved,
  resolveOptions,
} from "../core/options.js";
import { dealRows, splitOptions } from "../core/tables/sampling.js";
import { counted, quote } from "../core/wording.js";

const MAX_FOLDS = 250;

export const repeatedSplitOptions = {
  ...splitOptions,
  repeats: defaulted(integer(1, 1000), 1, "How often the rows are dealt afresh."),
};

export const foldOptions = {
  numFolds: defaulted(integer(2, MAX_FOLDS), 5, "The parts, each of which is scored in turn."),
  ...repeatedSplitOptions,
  foldCol: optional(
    columnName,
    "Makes each value of this column a fold, instead of dealing the rows.",
  ),
};

export type FoldOptions = Given<typeof foldOptions>;

/**
 * One fold of a cross-validation. Its row lists are made on demand, as those of all the folds
 * together could be large.
 */
export interface Fold {
  /** The number of the part that each row belongs to. */
  readonly parts: Uint8Array;
  readonly tested: number;
  /** If set, the fold trains only on the parts before the tested one (forward chaining). */
  readonly forward: boolean;
}

export function learnsFrom({ parts, tested, forward }: Fold, row: number): boolean {
  return forward ? parts[row]! < tested : parts[row] !== tested;
}

export function rowsOf(fold: Fold): [training: Uint32Array, test: Uint32Array] {
  const { parts, tested } = fold;
  return [
    rowsWhere(parts.length, (row) => learnsFrom(fold, row)),
    rowsWhere(parts.length, (row) => parts[row] === tested),
  ];
}

/** Runs work on these rows of a table, and has an error name its row by its place in the table. */
export async function onRows<Result>(
  rows: Uint32Array,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const row = error instanceof DataError && error.row ? rows[error.row - 1] : undefined;
    throw error instanceof DataError && row !== undefined ? error.atRow(row + 1) : error;
  }
}

/** How many numbers the frame stores, by which the size of a fit is judged. */
export function valuesIn(frame: Frame): number {
  return frame.columnNames.reduce((sum, name) => {
    const column = frame.column(name);
    return sum + (column.kind === "vector" ? column.values.length : frame.rowCount);
  }, 0);
}

/**
 * Divides the rows into parts of these sizes, and makes a fold that tests each part from
 * `firstTested` on.
 */
export function dealFolds(
  owner: string,
  frame: Frame,
  weights: readonly number[],
  firstTested: number,
  { repeats, ...options }: Resolved<typeof repeatedSplitOptions>,
): Fold[] {
  const { seed, groupBy, orderBy } = options;
  if (orderBy && repeats > 1)
    throw new OptionError(
      "repeats",
      `${owner}: parts by time are always the same, so they cannot be repeated`,
    );
  return Array.from({ length: repeats }).flatMap((_, repeat) => {
    const parts = dealRows(owner, frame, weights, { ...options, seed: seed + 7919 * repeat });
    if (weights.some((_, part) => !parts.includes(part))) {
      const column = groupBy ?? orderBy;
      throw new DataError(
        `${column ? `the distinct values of ${quote(column)}` : counted(frame.rowCount, "row")} are too few for ${weights.length} parts; use fewer folds`,
        { column },
      );
    }
    return [...weights.keys()]
      .slice(firstTested)
      .map((tested) => ({ parts, tested, forward: orderBy !== undefined }));
  });
}

function givenFolds(frame: Frame, name: string): Fold[] {
  const { codes } = toCategory(frame.scalar(name));
  const present = [...new Set(codes)];
  if (present.includes(-1) || present.length < 2 || present.length > MAX_FOLDS) {
    throw new DataError(
      `the foldCol ${quote(name)} must have 2 to ${MAX_FOLDS} distinct values, and no gaps`,
      { column: name },
    );
  }
  const parts = Uint8Array.from(codes, (code) => present.indexOf(code));
  return present.map((_, tested) => ({ parts, tested, forward: false }));
}

export function planFolds(
  owner: string,
  frame: Frame,
  { numFolds, foldCol, ...options }: Resolved<typeof foldOptions>,
): Fold[] {
  const { stratifyBy, groupBy, orderBy, repeats } = options;
  if (!foldCol) {
    const first = orderBy ? 1 : 0;
    return dealFolds(owner, frame, new Array(numFolds + first).fill(1), first, options);
  }
  if (!stratifyBy && !groupBy && !orderBy && repeats === 1) return givenFolds(frame, foldCol);
  throw new OptionError(
    "foldCol",
    `${owner}: foldCol settles the folds, so it takes no stratifyBy, groupBy, orderBy or repeats`,
  );
}

/** Each fold's rows to learn from and to score, as a CrossValidator with these options has them. */
export function folds(
  frame: Frame,
  options: FoldOptions = {},
): Iterable<[training: Frame, test: Frame]> {
  const plan = planFolds(
    "folds",
    checkFrame("folds", frame),
    resolveOptions("folds", foldOptions, options),
  );
  return {
    *[Symbol.iterator]() {
      for (const [training, test] of plan.map(rowsOf))
        yield [frame.take(training), frame.take(test)];
    },
  };
}
