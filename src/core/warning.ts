/** The kind of a Warning. A later release may add more. */
export type WarningCode =
  | "ambiguous-numbers"
  | "assumed-categories"
  | "assumed-type"
  | "bare-percentages"
  | "checkpoint-failed"
  | "checkpoint-ignored"
  | "chosen-sheet"
  | "constant-prediction"
  | "converted-values"
  | "empty-column"
  | "extra-columns"
  | "extreme-label"
  | "family-skipped"
  | "gpu-not-used"
  | "guessed-columns"
  | "guessed-encoding"
  | "identifier"
  | "in-sample-stacking"
  | "instance-weights"
  | "interrupted-run"
  | "label-leak"
  | "lines-failed"
  | "lone-query"
  | "looks-like-codes"
  | "low-coverage"
  | "member-left-out"
  | "missed-quantile"
  | "missing-label"
  | "missing-words"
  | "no-better-than-baseline"
  | "no-cheaper-than-baseline"
  | "no-cycle"
  | "no-token"
  | "no-training-means"
  | "not-blended"
  | "not-calibrated"
  | "not-converged"
  | "not-distributed"
  | "onnx-not-checked"
  | "other-predictors"
  | "out-of-time"
  | "overfit"
  | "read-as-category"
  | "reconnecting"
  | "renamed-column"
  | "replaced-characters"
  | "rows-skipped"
  | "skipped-lines"
  | "small-test-set"
  | "still-improving"
  | "stopped-early"
  | "stray-values"
  | "swallowed-rows"
  | "train-test-overlap"
  | "uncomputed-formulas"
  | "undefined-folds"
  | "undefined-loss"
  | "unlogged-offset"
  | "unseen-categories"
  | "unseen-features"
  | "zero-time";

/** Something that the user should know, but that does not stop the work. */
export interface Warning {
  readonly code: WarningCode;
  readonly column: string | null;
  readonly message: string;
  /** Set on a warning of a grave kind whose effect was measured, and is small. */
  readonly isMild?: true;
}

/** Returns a list of one warning, which is not about any column. */
export function warning(code: WarningCode, message: string): Warning[] {
  return [{ code, column: null, message }];
}

export function warningLine({ code, message }: Warning): string {
  return `warning [${code}]: ${message}`;
}

/**
 * Emits process warnings, for a call that has no other way to return them. Node prints them, unless
 * the program listens.
 */
export function emitWarnings(warnings: readonly Warning[]): void {
  for (const { code, message } of warnings) process.emitWarning(message, { code });
}
