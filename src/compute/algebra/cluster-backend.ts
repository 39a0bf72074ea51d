import type { Cluster } from "../../core/cluster/cluster.js";
import {
  type Backend,
  type Batches,
  combine,
  type LearningTable,
  type Matrix,
  type Step,
  type Workspace,
  write,
} from "./steps.js";

type Sweep = Extract<Step, { kind: "sweep" }>;

const sizeOf = ({ rowCount, columnCount }: Matrix) => rowCount * columnCount;

function sumsOf({ steps }: Sweep): Matrix[] {
  return steps.flatMap((step) =>
    step.kind === "accumulate" ? [step.target, ...(step.sums ? [step.sums] : [])] : [],
  );
}

/** A rank without rows still runs the other steps, and a workspace needs a row for that. */
function withSomeRow(table: LearningTable): LearningTable {
  const { rowCount, width } = table.matrix;
  if (rowCount > 0) return table;
  const matrix = { rowCount: 1, width, values: new Float64Array(width) };
  return { matrix, centres: table.centres, scales: table.scales };
}

/**
 * A data-parallel workspace. Every rank holds the same matrices and takes the same steps, and what
 * a sweep accumulates is summed over the ranks (allreduce).
 */
class ClusterWorkspace implements Workspace {
  constructor(
    private readonly local: Workspace,
    private readonly cluster: Cluster,
    private readonly rowCount: number,
  ) {}

  async run(steps: readonly Step[], { rows, batchRows }: Batches = {}): Promise<Float64Array> {
    if (!steps.some(({ kind }) => kind === "sweep")) return this.local.run(steps);
    // Each batch takes the same fraction of every rank's rows.
    const count =
      rows && batchRows ? Math.ceil(this.cluster.allReduceSum(rows.length) / batchRows) : 1;
    const edge = (batch: number) => Math.floor(((rows?.length ?? 0) * batch) / count);
    const sums: number[] = [];
    for (let batch = 0; batch < count; batch++) {
      const ofBatch = steps.map((step) =>
        step.kind === "adam" ? { ...step, rates: step.rates.subarray(batch, batch + 1) } : step,
      );
      const measured = await this.#runBatch(ofBatch, rows?.subarray(edge(batch), edge(batch + 1)));
      for (const [at, value] of measured.entries()) sums[at] = (sums[at] ?? 0) + value;
    }
    return Float64Array.from(sums);
  }

  async #runBatch(steps: readonly Step[], rows: Int32Array | undefined): Promise<number[]> {
    const hasRows = (rows?.length ?? this.rowCount) > 0;
    const measured: number[] = [];
    let waiting: Step[] = [];
    for (const step of steps) {
      if (step.kind !== "sweep") {
        waiting.push(step);
        continue;
      }
      const targets = sumsOf(step);
      // The last number of the message is the sweep's loss.
      const message = new Float64Array(targets.reduce((sum, matrix) => sum + sizeOf(matrix), 1));
      let used = 0;
      const reads = targets.map((source) => {
        used += sizeOf(source);
        return {
          kind: "read",
          source,
          values: message.subarray(used - sizeOf(source), used),
        } as const;
      });
      // The targets' earlier contents must be counted once in the sum, so every rank but the first
      // clears them.
      const clears =
        this.cluster.rank === 0 ? [] : targets.map((matrix) => combine(matrix, [], []));
      const found = [
        ...(await this.local.run(
          [...waiting, ...clears, ...(hasRows ? [step] : []), ...reads],
          hasRows ? { rows } : {},
        )),
      ];
      if (hasRows) message[used] = found.pop()!;
      measured.push(...found, this.cluster.allReduceSums(message)[used]!);
      waiting = reads.map(({ source, values }) => write(source, values));
    }
    return waiting.length > 0 ? [...measured, ...(await this.local.run(waiting))] : measured;
  }

  close(): void {
    this.local.close();
  }
}

export function inCluster(backend: Backend, cluster: Cluster): Backend {
  if (!cluster.isShared) return backend;
  return {
    bits: backend.bits,
    // Only the sums of `accumulate` are added up over the ranks.
    lacks: [...backend.lacks, "embedBack", "modulateBack"],
    open: async (table, run) =>
      new ClusterWorkspace(
        await backend.open(withSomeRow(table), run),
        cluster,
        table.matrix.rowCount,
      ),
  };
}
