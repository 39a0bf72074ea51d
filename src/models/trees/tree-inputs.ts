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

/** How other programs write the same number or boolean: pandas turns 1 into 1.0 beside a gap. */
function otherSpellings(level: string): string[] {
  if (/^(true|false)$/i.test(level)) return [level.toLowerCase()];
  if (!/^-?(0|[1-9]\d*)(\.\d+)?$/.test(level)) return [];
  const shortest = level.includes(".") ? level.replace(/\.?0*$/, "") : level;
  return shortest.includes(".") ? [shortest] : [shortest, `${shortest}.0`];
}

const cachedIndices = new WeakMap<CategoryInput, ReadonlyMap<string, number>>();

/** The level that each known string stands for. A level's own spelling comes before any other's. */
export function levelIndices(input: CategoryInput): ReadonlyMap<string, number> {
  const indices =
    cachedIndices.get(input) ??
    new Map([
      ...input.levels.flatMap((level, index) =>
        otherSpellings(level).map((text) => [text, index] as const),
      ),
      ...input.levels.map((level, index) => [level, index] as const),
    ]);
  cachedIndices.set(input, indices);
  return indices;
}

function nativeColumn(frame: Frame, input: TreeInput): NativeColumn {
  if (input.kind !== "category") return { values: frame.numbers(input.name, input.kind) };
  const indices = levelIndices(input);
  // Only the dictionary is translated here; the addon reads the codes through it.
  const { codes, levels } = toCategory(frame.scalar(input.name));
  const levelOfCode = Int32Array.from(levels, (level) => indices.get(level) ?? -1);
  return { codes, levelOfCode, levelCount: input.levels.length };
}

export function nativeTable(frame: Frame, inputs: readonly TreeInput[]): NativeTable {
  return { rowCount: frame.rowCount, columns: inputs.map((input) => nativeColumn(frame, input)) };
}
