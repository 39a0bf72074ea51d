import { loadAddon } from "../../compute/addon.js";
import { runJob } from "../../compute/job.js";
import type { BinningJob, NativeBins, NativeTable } from "../../compute/trees.js";
import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import { digestOf } from "../../core/stages/digest.js";
import { collectGarbage } from "../../core/system/memory.js";
import { batchesOf } from "../../data/streamed/batches.js";
import { loaded } from "../../data/streamed/loading.js";
import { reserveHashes, rowHashes } from "../../data/streamed/row-hashes.js";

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

/**
 * Bins the table's streamed columns, which `numbers` has in the same order. One pass finds their
 * edges and a second fills the bins, which the caller must close.
 */
export async function binStreamed(
  numbers: Frame,
  job: BinningJob,
  run: RunOptions,
): Promise<NativeTable> {
  const { openBins, closeBins } = await loadAddon(run);
  const bins = openBins();
  try {
    reserveHashes(numbers);
    await findEdges(bins, numbers, job, run);
    const digest = digestOf(await rowHashes(numbers, run));
    for await (const { firstRow, batch } of batchesOf(numbers, run))
      await runJob(
        (addon, settings) =>
          addon.fillBins({ bins, firstRow, batch: tableOf(batch), run: settings }),
        undefined,
        run,
      );
    // The fit allocates in the addon, which would never prompt V8 to free the batches.
    collectGarbage();
    const columns = job.table.columns.map((column) =>
      "streamed" in column ? { ...column, digest } : column,
    );
    return { ...job.table, columns, bins };
  } catch (error) {
    closeBins({ bins });
    throw error;
  }
}
