import { setImmediate } from "node:timers/promises";
import type { BoostingJob, NativeColumn } from "../../compute/trees.js";
import { digestOf } from "../../core/stages/digest.js";
import { VERSION } from "../../core/version.js";

/**
 * Returns what to hash for a column. Categories are taken as the model's levels, as the order of a
 * column's own dictionary changes no tree.
 */
function contentOf(column: NativeColumn): unknown {
  if ("values" in column) return column.values;
  if ("streamed" in column) return column.digest;
  const { codes, levelOfCode, levelCount } = column;
  const levels = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row]!;
    levels[row] = code < 0 ? -1 : levelOfCode[code]!;
  }
  return [levels, levelCount];
}

/**
 * Returns a digest of everything that determines the trees, which the device and the thread count
 * do not.
 */
export async function boostingKey(job: BoostingJob): Promise<string> {
  const { table, target, weights, validation, offsets, continues, options } = job;
  const { columns, codedSlots = [], matrix, rowCount } = table;
  const digests: string[] = [];
  for (const column of [...columns, ...codedSlots]) {
    digests.push(digestOf(contentOf(column)));
    await setImmediate();
  }
  const slots = codedSlots.map(({ slot }) => slot);
  return digestOf([
    VERSION,
    rowCount,
    digests,
    slots,
    matrix,
    target,
    weights,
    validation,
    // A fit that ran out of time may go on with more.
    { ...options, seconds: undefined, offsets, continues },
  ]);
}
