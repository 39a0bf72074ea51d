// A hash of each row of the streamed columns tells whether rows are alike, without their values.

import { runJob } from "../../compute/job.js";
import type { Frame } from "../../core/frames/frame.js";
import type { NumberBatch, Replay } from "../../core/frames/streamed.js";
import type { RunOptions } from "../../core/running/run.js";
import { batchesOf, type StreamedPart, streamedPart } from "./batches.js";
import { addErrand, type Errand, finishErrand } from "./passes.js";

interface Hashing extends Errand {
  /** One for each row of the replay. */
  readonly hashes: Int32Array;
}

const hashings = new WeakMap<Replay, Map<string, Hashing>>();

function hashInto(hashes: Int32Array, arrays: NumberBatch["values"], run: RunOptions) {
  const columns = arrays.map((values) => ({ values }));
  return runJob(
    (addon, settings) => addon.hashRows({ columns, hashes, run: settings }),
    undefined,
    run,
    hashes.length * columns.length,
  );
}

function hashingOf({ replay, names: given }: StreamedPart): Hashing {
  const names = given.toSorted();
  const key = JSON.stringify(names);
  const known = hashings.get(replay) ?? new Map<string, Hashing>();
  if (known.has(key)) return known.get(key)!;
  const hashes = new Int32Array(replay.rowCount);
  const hashing: Hashing = {
    names,
    hashes,
    visit: ({ firstRow, rowCount, values }, run) =>
      hashInto(hashes.subarray(firstRow, firstRow + rowCount), values, run),
  };
  hashings.set(replay, known.set(key, hashing));
  addErrand(replay, hashing);
  return hashing;
}

/** Has the frame's streamed columns hashed during a pass that is made anyway. */
export function reserveHashes(frame: Frame): void {
  const part = streamedPart(frame);
  if (part) hashingOf(part);
}

/** A hash of each row of a frame of numbers, whether they are streamed or not. */
export async function rowHashes(numbers: Frame, run: RunOptions): Promise<Int32Array> {
  const own = new Int32Array(numbers.rowCount);
  const part = streamedPart(numbers);
  if (part?.names.length !== numbers.columnNames.length) {
    const names = numbers.columnNames.sort();
    for await (const { firstRow, batch } of batchesOf(numbers, run)) {
      const arrays = names.map((name) => batch.numbers(name));
      await hashInto(own.subarray(firstRow, firstRow + batch.rowCount), arrays, run);
    }
    return own;
  }
  const hashing = hashingOf(part);
  await finishErrand(part.replay, hashing, run);
  const [{ hashes }, { rows }] = [hashing, part];
  for (let at = 0; at < own.length; at++) own[at] = hashes[rows[at]!]!;
  return own;
}
