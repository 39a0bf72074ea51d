import type { Field, ScalarKind } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import { type ReadOptions, read } from "./read.js";

/**
 * Reads just these columns, as these kinds. Nothing is inferred from the other rows, so one row
 * alone is read as it would be among many. Of two fields with one name, the first counts.
 */
export function readFields(
  path: string,
  fields: readonly Field[],
  options: ReadOptions,
): Promise<Frame> {
  const kinds = new Map<string, ScalarKind>();
  for (const { name, kind } of fields)
    if (kind !== "vector" && !kinds.has(name)) kinds.set(name, kind);
  return read(path, { ...options, columns: [...kinds.keys()], kinds: Object.fromEntries(kinds) });
}
