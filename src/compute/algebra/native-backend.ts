import { LARGEST_COUNT } from "../../core/options.js";
import type { Progress, RunOptions } from "../../core/run.js";
import { loadAddon } from "../addon.js";
import { runJob } from "../job.js";
import type { Eigenpairs } from "./jobs.js";
import type { Backend } from "./steps.js";

/** The addon's threaded kernels. With a `phase`, each call reports its rows as progress. */
export function nativeBackend(bits: Backend["bits"], phase?: Progress["phase"]): Backend {
  return {
    device: "cpu",
    bits,
    async open(table, run) {
      const addon = await loadAddon(run);
      const workspace = addon.openWorkspace({ bits });
      return {
        run: (steps, { rows, batchRows = LARGEST_COUNT } = {}) =>
          runJob(
            (_, settings) =>
              addon.runSteps({ workspace, table, steps, rows, batchRows, run: settings }),
            phase && { phase, total: table.matrix.rowCount },
            run,
          ),
        close: () => addon.closeWorkspace({ workspace }),
      };
    },
  };
}

/** A small symmetric matrix is decomposed on the CPU, whichever back end worked it out. */
export function decompose(
  matrix: Float64Array,
  tolerance: number,
  run: RunOptions,
): Promise<Eigenpairs> {
  const size = Math.round(Math.sqrt(matrix.length));
  return runJob(
    (addon, settings) => addon.decompose({ matrix, size, tolerance, run: settings }),
    undefined,
    run,
  );
}
