import { loadAddon } from "../../compute/addon.js";
import { runJob } from "../../compute/job.js";
import type { BinningJob, NativeBins, NativeTable } from "../../compute/trees.js";
import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import { digestOf } from "../../core/stages/digest.js";
import { collectGarbage } from "../../core/system/memory.js";
import { batchesOf } from "../../data/streamed/batches.js";
import { loaded } from "../../data/streamed/loading.js";
import { rowHashes } from "../../data/streamed/row-hashes.js";

/** A smaller table leaves too little garbage to repay its collection. */
const MIN_COLLECTED_VALUES = 1e7;

function tableOf(numbers: Frame): NativeTable {
  const columns = numbers.columnNames.map((name) => ({ values: numbers.numbers(name) }));
  return { rowCount: numbers.rowCount, columns };
}

async function findEdges(bins: NativeBins, numbers: Frame, job: BinningJob, run: RunOptions) {
  const table = { ...job.table, bins };
  const rows = await runJob(
    (addon, settings) => addon.beginBins({ ...job, table, run: settings }),
    undefined,
    run,
  );
  const sample = tableOf(await loaded(numbers.take(rows), run));
  await runJob(
    (addon, settings) => addon.findEdges({ bins, sample, run: settings }),
    undefined,
    run,
  );
}

/** Returns a digest of the values. */
async function fillBins(bins: NativeBins, numbers: Frame, run: RunOptions): Promise<string> {
  const digests: string[] = [];
  for await (const { firstRow, batch } of batchesOf(numbers, run)) {
    await runJob(
      (addon, settings) => addon.fillBins({ bins, firstRow, batch: tableOf(batch), run: settings }),
      undefined,
      run,
    );
    digests.push(digestOf(await rowHashes(batch, run)));
  }
  return digestOf(digests);
}

/**
 * Bins the table's streamed columns, which `numbers` has in the same order. One pass finds their
 * edges and a second fills the bins, which the caller must close.
 */
export async function binStreamed(
  numbers: Frame,
  job: BinningJob,
  run: RunOptions,
): Promise<NativeTable> {
  const { openBins, closeBins, returnFreedMemory } = await loadAddon(run);
  // The addon's allocations never prompt V8 to free the arrays of earlier steps.
  const makeRoom = () => {
    if (numbers.rowCount * job.table.columns.length < MIN_COLLECTED_VALUES) return;
    collectGarbage();
    returnFreedMemory();
  };
  const bins = openBins();
  try {
    await findEdges(bins, numbers, job, run);
    makeRoom();
    const digest = await fillBins(bins, numbers, run);
    makeRoom();
    const columns = job.table.columns.map((column) =>
      "streamed" in column ? { ...column, digest } : column,
    );
    return { ...job.table, columns, bins };
  } catch (error) {
    closeBins({ bins });
    throw error;
  }
}
