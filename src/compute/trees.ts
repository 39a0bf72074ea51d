// The arguments and results of the addon's tree jobs; native/binding/trees.cpp reads them.

export type NativeColumn =
  | { readonly values: Float64Array | Float32Array }
  | {
      readonly codes: Int32Array;
      /** The model's level for each of the column's own codes, or -1. */
      readonly levelOfCode: Int32Array;
      readonly levelCount: number;
    };

export interface NativeTable {
  readonly rowCount: number;
  readonly columns: readonly NativeColumn[];
}

/** Trees as parallel arrays with one entry per node; docs/model-file.md describes each. */
export interface Ensemble {
  readonly baseScores: Float64Array;
  readonly treeStarts: Int32Array;
  readonly feature: Int32Array;
  readonly leftChild: Int32Array;
  readonly missingLeft: Uint8Array;
  readonly threshold: Float64Array;
  readonly setStart: Int32Array;
  readonly value: Float64Array;
  readonly gain: Float64Array;
  readonly rowCount: Float64Array;
  readonly sets: Uint8Array;
}

export type NativeTarget =
  | { readonly classes: Int32Array; readonly classCount: number }
  | {
      readonly labels: Float64Array;
      readonly loss: "squared" | "quantile" | "huber" | "tweedie";
      readonly parameter: number;
    };

export interface BoostingJob {
  readonly table: NativeTable;
  readonly target: NativeTarget;
  readonly weights: Float64Array | undefined;
  readonly validation: Uint8Array | undefined;
  readonly options: Readonly<
    Record<
      | "rounds"
      | "stepSize"
      | "maxLeaves"
      | "maxDepth"
      | "maxBins"
      | "minLeafRows"
      | "minGain"
      | "minCategoryRows"
      | "l1"
      | "l2"
      | "rowShare"
      | "featuresPerNode"
      | "patience"
      | "tolerance"
      | "seed",
      number
    >
  >;
}

export interface BoostingResult {
  readonly ensemble: Ensemble;
  readonly validationLosses: Float64Array;
}

export type Link = "identity" | "exponential" | "logistic" | "softmax";

export interface TreePredictionJob {
  readonly ensemble: Ensemble;
  readonly table: NativeTable;
  readonly link: Link;
  /** Filled with each row's answers, side by side. */
  readonly answers: Float64Array;
}
