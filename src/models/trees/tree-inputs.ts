import type { NativeColumn, NativeTable } from "../../compute/trees.js";
import { countLevels, type Field, type NumericColumn, toCategory } from "../../core/columns.js";
import type { Frame } from "../../core/frame.js";
import { breathe, type RunOptions } from "../../core/run.js";
import { ascending } from "../../core/target.js";

export interface CategoryInput extends Field<"category"> {
  /** Sorted. Any other value is treated as missing. */
  readonly levels: readonly string[];
}

/** One feature of a tree model. */
export type TreeInput = Field<NumericColumn["kind"]> | CategoryInput;

/** Levels of fewer than `leastRows` rows, not counting `skip`, could never be split on. */
export async function learnInputs(
  frame: Frame,
  names: readonly string[],
  leastRows: number,
  skip: Uint8Array | undefined,
  run: RunOptions,
): Promise<TreeInput[]> {
  const inputs: TreeInput[] = [];
  for (const name of names) {
    const column = frame.scalar(name);
    if (column.kind !== "category") {
      inputs.push({ name, kind: column.kind });
      continue;
    }
    const counts = countLevels(column, skip);
    const levels = column.levels.filter((_, code) => counts[code]! >= leastRows).sort(ascending);
    inputs.push({ name, kind: "category", levels });
    await breathe(run);
  }
  return inputs;
}

const levelIndices = new WeakMap<CategoryInput, ReadonlyMap<string, number>>();

function nativeColumn(frame: Frame, input: TreeInput): NativeColumn {
  if (input.kind !== "category") return { values: frame.numbers(input.name, input.kind) };
  const indices =
    levelIndices.get(input) ?? new Map(input.levels.map((level, index) => [level, index]));
  levelIndices.set(input, indices);
  // Only the dictionary is translated here; the addon reads the codes through it.
  const { codes, levels } = toCategory(frame.scalar(input.name));
  const levelOfCode = Int32Array.from(levels, (level) => indices.get(level) ?? -1);
  return { codes, levelOfCode, levelCount: input.levels.length };
}

export function nativeTable(frame: Frame, inputs: readonly TreeInput[]): NativeTable {
  return { rowCount: frame.rowCount, columns: inputs.map((input) => nativeColumn(frame, input)) };
}
