import { nativeMatrix } from "../../compute/matrices.js";
import type { NativeColumn, NativeTable } from "../../compute/trees.js";
import {
  type CategoryColumn,
  type Field,
  type NumericColumn,
  type ScalarColumn,
  type ScalarKind,
  toCategory,
} from "../../core/columns.js";
import type { Frame } from "../../core/frame.js";
import { levelIndices, translateLevels, type Vocabulary } from "../../core/levels.js";
import { pooledLevels } from "../../core/pooled.js";
import { breathe, type RunOptions } from "../../core/run.js";
import { ascending } from "../../core/target.js";
import { slotColumns, type VectorColumn } from "../../core/vectors.js";
import { learnVector, readVector, type VectorInput } from "../../features/vector-input.js";

/** The last level of a `coded` feature. */
export const OTHER_CODES = "other";
/** LightGBM takes a value of up to this size for 0. */
export const ZERO_BAND = Math.fround(1e-35);

/** Any value but its levels is treated as missing. */
export interface CategoryInput extends Field<"category">, Vocabulary {
  /** For an index, whose levels are its numbers: what each level stands for. */
  readonly labels?: readonly string[];
  /** Set if its column holds numbers, which are rounded down. The last level stands for any not listed. */
  readonly coded?: true;
}

interface NumericInput extends Field<NumericColumn["kind"]> {
  readonly zeroIsMissing?: true;
}

/** One feature of a tree model. A slot may have the `source` column that it was made from. */
export type TreeInput = (NumericInput | CategoryInput) & {
  readonly source?: string;
};

export interface TreeInputs {
  readonly features: readonly TreeInput[];
  /** If set, the last features are its slots. */
  readonly vector?: VectorInput;
}

/** The features that are columns themselves. */
export function plainFeatures({ features, vector }: TreeInputs): readonly TreeInput[] {
  return features.slice(0, features.length - (vector?.slotNames.length ?? 0));
}

/** The column that a plain feature is read from. */
export function fieldOf(input: TreeInput): Field<ScalarKind> {
  return {
    name: input.name,
    kind: input.kind === "category" && input.coded ? "number" : input.kind,
  };
}

/** The chosen slots as categories. No other slot is ever written out. */
function indexColumns(
  vector: VectorColumn,
  isIndex: (slot: number) => boolean,
): Map<number, CategoryColumn> {
  const slots: number[] = [];
  for (let slot = 0; slot < vector.slots.length; slot++) if (isIndex(slot)) slots.push(slot);
  const columns = slots.length > 0 ? slotColumns(vector, slots) : [];
  return new Map(columns.map((values, at) => [slots[at]!, toCategory({ kind: "number", values })]));
}

function levelsOfCodes(input: CategoryInput, { levels }: CategoryColumn): Int32Array {
  const known = levelIndices(input);
  const other = input.levels.length - 1;
  return Int32Array.from(levels, (code) => known.get(String(Math.floor(Number(code)))) ?? other);
}

function nativeColumn(column: ScalarColumn, input: TreeInput): NativeColumn {
  if (input.kind !== "category" && column.kind !== "category") {
    const zeroAsGap = (value: number) => (Math.abs(value) <= ZERO_BAND ? Number.NaN : value);
    return { values: input.zeroIsMissing ? column.values.map(zeroAsGap) : column.values };
  }
  // Only the dictionary is translated here; the addon reads the codes through it.
  const categories = toCategory(column);
  const known = input as CategoryInput;
  return {
    codes: categories.codes,
    levelOfCode: (known.coded ? levelsOfCodes : translateLevels)(known, categories),
    levelCount: known.levels.length,
  };
}

function tableOf(
  frame: Frame,
  inputs: TreeInputs,
  vector: VectorColumn | undefined,
  indices: ReadonlyMap<number, CategoryColumn> | undefined,
): NativeTable {
  const columns = plainFeatures(inputs).map((input) => {
    const { name, kind } = fieldOf(input);
    return nativeColumn(
      kind === "category" ? frame.scalar(name) : { kind, values: frame.numbers(name, kind) },
      input,
    );
  });
  const codedSlots = [...(indices ?? [])].map(([slot, column]) => ({
    slot,
    ...nativeColumn(column, inputs.features[columns.length + slot]!),
  }));
  return {
    rowCount: frame.rowCount,
    columns,
    ...(vector && { matrix: nativeMatrix(vector), codedSlots }),
  };
}

/** Levels of fewer than `leastRows` rows, not counting `skip`, could never be split on. */
export async function learnInputs(
  frame: Frame,
  names: readonly string[],
  leastRows: number,
  skip: Uint8Array | undefined,
  run: RunOptions,
): Promise<{ inputs: TreeInputs; table: NativeTable }> {
  const levelsOf = async (column: CategoryColumn) => {
    const { levels, counts } = pooledLevels(column, skip);
    await breathe(run);
    return levels.filter((_, code) => counts[code]! >= leastRows).sort(ascending);
  };
  const isPacked = (name: string) => {
    const column = frame.column(name);
    return column.kind === "vector" || (column.kind === "number" && column.indexing);
  };
  const features: TreeInput[] = [];
  for (const name of names.filter((one) => !isPacked(one))) {
    const column = frame.scalar(name);
    features.push(
      column.kind === "category"
        ? { name, kind: "category", levels: await levelsOf(column) }
        : { name, kind: column.kind },
    );
  }
  const packed = names.filter(isPacked);
  const { input, vector } = packed.length > 0 ? await learnVector(frame, packed, run) : {};
  const indices = vector && indexColumns(vector, (slot) => vector.slots[slot]!.kind === "index");
  for (const [slot, { name, source, labels }] of vector?.slots.entries() ?? []) {
    const named = { name, ...(source !== undefined && source !== name && { source }) };
    const column = indices?.get(slot);
    if (!column) {
      features.push({ ...named, kind: "number" });
      continue;
    }
    const levels = await levelsOf(column);
    const meanings = levels.map((level) => labels?.[Number(level)] ?? level);
    features.push({ ...named, kind: "category", levels, labels: meanings });
  }
  const inputs = { features, ...(input && { vector: input }) };
  return { inputs, table: tableOf(frame, inputs, vector, indices) };
}

export async function nativeTable(
  frame: Frame,
  inputs: TreeInputs,
  run: RunOptions,
): Promise<NativeTable> {
  const vector = inputs.vector && (await readVector(frame, inputs.vector, run));
  const firstSlot = inputs.features.length - (vector?.slots.length ?? 0);
  const isIndex = (slot: number) => inputs.features[firstSlot + slot]!.kind === "category";
  return tableOf(frame, inputs, vector, vector && indexColumns(vector, isIndex));
}
