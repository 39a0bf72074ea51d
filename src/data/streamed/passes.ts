// Reading a large table is slow, so work that needs no pass of its own waits for one as an errand.

import type { Replay } from "../../core/frames/streamed.js";
import type { RunOptions } from "../../core/running/run.js";
import type { PlacedBatch } from "./row-collector.js";

export interface Errand {
  /** The columns that it needs. */
  readonly names: readonly string[];
  /** It is given every batch of one pass. */
  visit(batch: PlacedBatch, run: RunOptions): Promise<void>;
}

const waiting = new WeakMap<Replay, Set<Errand>>();

/** Has the errand run in the next pass that reads all its columns. */
export function addErrand(replay: Replay, errand: Errand): void {
  waiting.set(replay, (waiting.get(replay) ?? new Set<Errand>()).add(errand));
}

/** Yields the columns' batches until `isDone`, and reads on only if there are errands to finish. */
export async function* pass(
  replay: Replay,
  names: readonly string[],
  isDone: () => boolean,
  run: RunOptions,
): AsyncGenerator<PlacedBatch> {
  const places = new Map(names.map((name, at) => [name, at]));
  const errands = [...(waiting.get(replay) ?? [])].filter((errand) =>
    errand.names.every((name) => places.has(name)),
  );
  let firstRow = 0;
  for await (const { rowCount, values } of replay.batches(names, run)) {
    run.signal?.throwIfAborted();
    for (const errand of errands) {
      const own = errand.names.map((name) => values[places.get(name)!]!);
      await errand.visit({ firstRow, rowCount, values: own }, run);
    }
    if (!isDone()) yield { firstRow, rowCount, values };
    if (isDone() && errands.length === 0) return;
    firstRow += rowCount;
  }
  for (const errand of errands) waiting.get(replay)!.delete(errand);
}

/** Makes a pass for the errand, unless one has run it already. */
export async function finishErrand(replay: Replay, errand: Errand, run: RunOptions): Promise<void> {
  if (waiting.get(replay)?.has(errand)) await pass(replay, errand.names, () => true, run).next();
}
