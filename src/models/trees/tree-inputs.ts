import type { NativeColumn, NativeTable } from "../../compute/trees.js";
import {
  countLevels,
  type Field,
  type NumericColumn,
  type ScalarColumn,
  toCategory,
} from "../../core/columns.js";
import { DataError } from "../../core/errors.js";
import type { Frame } from "../../core/frame.js";
import { translateLevels, type Vocabulary } from "../../core/levels.js";
import { breathe, type RunOptions } from "../../core/run.js";
import { ascending } from "../../core/target.js";
import { slotColumns, type VectorColumn, vectorCount } from "../../core/vectors.js";
import { counted } from "../../core/wording.js";
import { learnVector, readVector, type VectorInput } from "../../features/vector-input.js";

/** 4 GB of doubles. */
const MOST_UNPACKED_VALUES = 2 ** 29;

/** Its levels are sorted. Any other value is treated as missing. */
export interface CategoryInput extends Field<"category">, Vocabulary {}

/** One feature of a tree model. */
export type TreeInput = Field<NumericColumn["kind"]> | CategoryInput;

export interface TreeInputs {
  readonly features: readonly TreeInput[];
  /** If set, the last features are its slots. The levels of an index are then its numbers. */
  readonly vector?: VectorInput;
}

/** The features that are columns themselves. */
export function plainFeatures({ features, vector }: TreeInputs): readonly TreeInput[] {
  return features.slice(0, features.length - (vector?.slotNames.length ?? 0));
}

function unpack(vector: VectorColumn): NumericColumn[] {
  const { length } = vector.slots;
  if (vectorCount(vector) * length > MOST_UNPACKED_VALUES) {
    throw new DataError(
      `trees write vectors out in full, and ${counted(vectorCount(vector), "row")} of ${counted(length, "slot")} are too many; give them the categories themselves, which need no encoding`,
    );
  }
  return slotColumns(vector, [...vector.slots.keys()]).map((values) => ({
    kind: "number",
    values,
  }));
}

function nativeColumn(column: ScalarColumn, input: TreeInput): NativeColumn {
  if (input.kind !== "category" && column.kind !== "category") return { values: column.values };
  // Only the dictionary is translated here; the addon reads the codes through it.
  const categories = toCategory(column);
  const { levels } = input as CategoryInput;
  return {
    codes: categories.codes,
    levelOfCode: translateLevels({ levels }, categories),
    levelCount: levels.length,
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
  const packed = names.filter((name) => {
    const column = frame.column(name);
    return column.kind === "vector" || (column.kind === "number" && column.indexing);
  });
  const named = names
    .filter((name) => !packed.includes(name))
    .map((name) => [name, frame.scalar(name)] as const);
  const gathered = packed.length > 0 ? await learnVector(frame, packed, run) : undefined;
  for (const [index, column] of gathered ? unpack(gathered.vector).entries() : []) {
    const { name, kind } = gathered!.vector.slots[index]!;
    named.push([name, kind === "index" ? toCategory(column) : column]);
  }
  const features: TreeInput[] = [];
  for (const [name, column] of named) {
    if (column.kind !== "category") {
      features.push({ name, kind: column.kind });
      continue;
    }
    const counts = countLevels(column, skip);
    const levels = column.levels.filter((_, code) => counts[code]! >= leastRows).sort(ascending);
    features.push({ name, kind: "category", levels });
    await breathe(run);
  }
  const columns = named.map(([, column], index) => nativeColumn(column, features[index]!));
  return {
    inputs: { features, ...(gathered && { vector: gathered.input }) },
    table: { rowCount: frame.rowCount, columns },
  };
}

export async function nativeTable(
  frame: Frame,
  inputs: TreeInputs,
  run: RunOptions,
): Promise<NativeTable> {
  const columns = [
    ...plainFeatures(inputs).map(({ name, kind }) =>
      kind === "category" ? frame.scalar(name) : { kind, values: frame.numbers(name, kind) },
    ),
    ...(inputs.vector ? unpack(await readVector(frame, inputs.vector, run)) : []),
  ];
  return {
    rowCount: frame.rowCount,
    columns: columns.map((column, index) => nativeColumn(column, inputs.features[index]!)),
  };
}
