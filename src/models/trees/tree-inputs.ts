import { countAllLevels, nativeMatrix } from "../../compute/matrices.js";
import type { NativeColumn, NativeTable } from "../../compute/trees.js";
import { clusterOf } from "../../core/cluster/cluster.js";
import { pooledLevels } from "../../core/cluster/pooled.js";
import {
  type CategoryColumn,
  type Field,
  type NumericColumn,
  type ScalarColumn,
  type ScalarKind,
  toCategory,
} from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { levelIndices, translateLevels, type Vocabulary } from "../../core/frames/levels.js";
import { isStreamed } from "../../core/frames/streamed.js";
import { type Slot, slotColumns, type VectorColumn } from "../../core/frames/vectors.js";
import type { RunOptions } from "../../core/running/run.js";
import { ascending } from "../../core/stages/target.js";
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
export function columnOf(input: TreeInput): Field<ScalarKind> {
  return {
    name: input.name,
    kind: input.kind === "category" && input.coded ? "number" : input.kind,
  };
}

function placesOf(items: readonly { readonly kind?: string }[], kind: string): number[] {
  const places: number[] = [];
  for (let place = 0; place < items.length; place++)
    if (items[place]!.kind === kind) places.push(place);
  return places;
}

/** Finding them among a wide vector's features takes as long as scoring a small batch. */
const knownIndexSlots = new WeakMap<readonly TreeInput[], readonly number[]>();

function indexSlotsOf({ features }: TreeInputs, width: number): readonly number[] {
  const slots =
    knownIndexSlots.get(features) ?? placesOf(features.slice(features.length - width), "category");
  knownIndexSlots.set(features, slots);
  return slots;
}

/** The chosen slots as categories. No other slot is ever written out. */
function indexColumns(vector: VectorColumn, slots: readonly number[]): Map<number, CategoryColumn> {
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
  const columns = plainFeatures(inputs).map((input): NativeColumn => {
    const { name, kind } = columnOf(input);
    if (isStreamed(frame.column(name))) return { streamed: true };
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

/**
 * Learns the features of a tree model. Levels of fewer than `minRows` rows, not counting the rows
 * in `skip`, could never be split on.
 */
export async function learnInputs(
  frame: Frame,
  names: readonly string[],
  minRows: number,
  skip: Uint8Array | undefined,
  run: RunOptions,
): Promise<{ inputs: TreeInputs; table: NativeTable }> {
  const isPacked = (name: string) => {
    const column = frame.column(name);
    return column.kind === "vector" || (column.kind === "number" && column.indexing);
  };
  const plain = names
    .filter((name) => !isPacked(name))
    .map((name) => ({ name, column: frame.scalar(name) }));
  const packed = names.filter(isPacked);
  const { input, vector } = packed.length > 0 ? await learnVector(frame, packed, run) : {};
  const slots = vector?.slots ?? [];
  const indices = vector && indexColumns(vector, placesOf(slots, "index"));
  const categories = [
    ...plain.flatMap(({ column }) => (column.kind === "category" ? [column] : [])),
    ...(indices?.values() ?? []),
  ];
  const counted = await countAllLevels(categories, skip, run);
  const countsOf = new Map(categories.map((column, at) => [column, counted[at]]));
  const levelsOf = (column: CategoryColumn) => {
    const { levels, counts } = pooledLevels(clusterOf(run), column, countsOf.get(column));
    return levels.filter((_, code) => counts[code]! >= minRows).sort(ascending);
  };
  const ofColumn = ({ name, column }: (typeof plain)[number]): TreeInput =>
    column.kind === "category"
      ? { name, kind: "category", levels: levelsOf(column) }
      : { name, kind: column.kind };
  const ofSlot = ({ name, kind, source, labels }: Slot, slot: number): TreeInput => {
    const sourced = source !== undefined && source !== name;
    if (kind !== "index")
      return sourced ? { name, source, kind: "number" } : { name, kind: "number" };
    const levels = levelsOf(indices!.get(slot)!);
    const meanings = levels.map((level) => labels?.[Number(level)] ?? level);
    return { name, ...(sourced && { source }), kind: "category", levels, labels: meanings };
  };
  const features = plain.map(ofColumn).concat(slots.map(ofSlot));
  if (indices) knownIndexSlots.set(features, [...indices.keys()]);
  const inputs = { features, ...(input && { vector: input }) };
  return { inputs, table: tableOf(frame, inputs, vector, indices) };
}

export async function nativeTable(
  frame: Frame,
  inputs: TreeInputs,
  run: RunOptions,
): Promise<NativeTable> {
  const vector = inputs.vector && (await readVector(frame, inputs.vector, run));
  const indices = vector && indexColumns(vector, indexSlotsOf(inputs, vector.slots.length));
  return tableOf(frame, inputs, vector, indices);
}
