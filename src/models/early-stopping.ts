import type { Cluster } from "../core/cluster/cluster.js";
import { splitShared } from "../core/cluster/pooled-frames.js";
import { DataError, OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { dealParts } from "../core/frames/partition.js";
import {
  columnName,
  defaulted,
  integer,
  number,
  type OptionSpecs,
  optional,
  type Resolved,
} from "../core/options.js";
import { counted, quote } from "../core/wording.js";

export const DEFAULT_PATIENCE = 10;

export const earlyStoppingOptions = {
  earlyStoppingRounds: optional(
    integer(1),
    "Stops after this many rounds without improvement on the validation rows, and keeps the best round. It is 10 if only `validationIndicatorCol` is given.",
  ),
  validationIndicatorCol: optional(
    columnName,
    "True for the validation rows, which are watched but not learnt from.",
  ),
  validationFraction: defaulted(
    number({ above: 0, below: 1 }),
    0.1,
    "The share of rows set aside for early stopping, when no column marks them.",
  ),
  validationGroupCol: optional(
    columnName,
    "Rows that share a value of this column are set aside together. It is not a feature.",
  ),
  validationTol: defaulted(
    number({ min: 0, below: 1 }),
    0,
    "The relative fall in validation loss that counts as an improvement.",
  ),
};

/** Refuses options that are set but would do nothing. */
export function refuseUnused<Specs extends OptionSpecs>(
  specs: Specs,
  options: Partial<Record<keyof Specs, unknown>>,
  names: readonly (keyof Specs & string)[],
  condition: string,
): void {
  const unused = names.find((name) => options[name] !== specs[name]!.default);
  if (unused) throw new OptionError(unused, `${unused} has no effect unless ${condition}`);
}

export function checkEarlyStopping(options: Resolved<typeof earlyStoppingOptions>): void {
  if (options.validationIndicatorCol) {
    const condition = "validationIndicatorCol is left out";
    refuseUnused(earlyStoppingOptions, options, ["validationGroupCol"], condition);
  }
  if (options.validationIndicatorCol || options.earlyStoppingRounds) return;
  const names = ["validationFraction", "validationGroupCol", "validationTol"] as const;
  refuseUnused(earlyStoppingOptions, options, names, "earlyStoppingRounds is set");
}

type Classes = { readonly classes: Int32Array; readonly classCount: number };
type Options = Resolved<typeof earlyStoppingOptions> & { readonly seed: number };

/** Returns each row's part. Groups are kept whole; otherwise the parts are stratified by `classes`. */
export function dealWatchedParts(
  cluster: Cluster,
  frame: Frame,
  classes: Classes | undefined,
  shares: readonly number[],
  { validationGroupCol: groupBy, seed }: Pick<Options, "validationGroupCol" | "seed">,
): Uint8Array {
  const strata = classes && { codes: classes.classes, levels: { length: classes.classCount } };
  if (!groupBy) return dealParts(frame.rowCount, shares, seed, strata, cluster);
  const parts = new Uint8Array(frame.rowCount);
  for (const [part, rows] of splitShared(cluster, frame, shares, { groupBy, seed }).entries())
    for (const row of rows) parts[row] = part;
  return parts;
}

/** Returns 1 for each row of the validation set. Given `classes`, the split is stratified. */
export function validationRows(
  cluster: Cluster,
  frame: Frame,
  classes: Classes | undefined,
  options: Options,
): Uint8Array | undefined {
  const { validationIndicatorCol: column, validationFraction: share } = options;
  if (!column && !options.earlyStoppingRounds) return undefined;
  const marks = column
    ? Uint8Array.from(frame.numbers(column, "boolean"), (value) => (value ? 1 : 0))
    : dealWatchedParts(cluster, frame, classes, [1 - share, share], options);
  const [learns, watches] = [0, 1].map((mark) => cluster.allReduceAny(marks.includes(mark)));
  if (learns && watches) return marks;
  const groups =
    options.validationGroupCol && ` of the groups of ${quote(options.validationGroupCol)}`;
  const source = column
    ? `the column ${quote(column)}`
    : `validationFraction ${share}${groups ?? ""}`;
  throw new DataError(
    `early stopping needs rows both to learn from and to watch, but ${source} marks ${watches ? "all" : "none"} of ${counted(cluster.allReduceSum(frame.rowCount), "row")}`,
    { column },
  );
}

export interface ValidationSplit {
  readonly trainingRows: number;
  readonly validationRows: number;
}

/** Summarises the flags from `validationRows` for the model to record. */
export function splitOf(
  cluster: Cluster,
  marks: Uint8Array | undefined,
): { earlyStopping?: ValidationSplit } {
  if (!marks) return {};
  const watched = cluster.allReduceSum(marks.reduce((count, mark) => count + mark, 0));
  return {
    earlyStopping: {
      trainingRows: cluster.allReduceSum(marks.length) - watched,
      validationRows: watched,
    },
  };
}
