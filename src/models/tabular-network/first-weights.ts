import { nativeBackend } from "../../compute/algebra/native-backend.js";
import {
  inWorkspace,
  type Matrix,
  WAVE_OUTPUTS,
  WAVES,
  write,
} from "../../compute/algebra/steps.js";
import type { NativeMatrix } from "../../compute/matrix-jobs.js";
import type { Random } from "../../core/random.js";
import type { RunOptions } from "../../core/running/run.js";
import { sum } from "../../core/statistics.js";
import {
  type Architecture,
  allocate,
  listParameters,
  mapParameters,
  type Parameters,
  type Role,
  tableOf,
} from "./architecture.js";
import { levelStarts, MAX_LEVEL_WIDTH, type NetworkInputs } from "./inputs.js";

const SAMPLE_ROWS = 512;
/** A unit first bends at a mixture of this many rows, and so within the data. */
const MIXED_ROWS = 5;
const [ONE_HOT, LEVEL_DEVIATION] = [1.5, 0.3];
/** The first scores are small, and so close to a constant prediction. */
const OUTPUT_GAIN = 0.1;

/** The sum of uniform numbers is close to normal, and the same on every platform. */
function bellShaped(random: Random): number {
  return 2 * (random.next() + random.next() + random.next()) - 3;
}

/** Few levels begin as one-hot, and many at random. */
function firstLevels(inputs: NetworkInputs, values: Float64Array, random: Random): Float64Array {
  const starts = levelStarts(inputs);
  for (const [at, { levels }] of inputs.categories.entries()) {
    for (const level of levels.keys()) {
      const first = (starts[at]! + level) * MAX_LEVEL_WIDTH;
      if (levels.length <= MAX_LEVEL_WIDTH) values[first + level] = ONE_HOT;
      else
        for (let slot = 0; slot < MAX_LEVEL_WIDTH; slot++)
          values[first + slot] = LEVEL_DEVIATION * bellShaped(random);
    }
  }
  return values;
}

function drawn(
  { rowCount, columnCount }: Matrix,
  role: Role,
  inputs: NetworkInputs,
  frequency: number,
  random: Random,
): Float64Array {
  const values = new Float64Array(rowCount * columnCount);
  const evenly = (limit: number) => limit * (2 * random.next() - 1);
  switch (role) {
    case "waves":
      return values.map((_, at) => {
        const row = Math.floor(at / columnCount);
        const part = row < rowCount - WAVE_OUTPUTS ? row % (2 + WAVE_OUTPUTS) : Infinity;
        if (part === 0) return frequency * bellShaped(random);
        return evenly(part === 1 ? Math.PI : 1 / Math.sqrt(WAVES));
      });
    case "levels":
      return firstLevels(inputs, values, random);
    case "scales":
      // Members that see their inputs with other signs learn other functions (Gorishniy and others, 2025).
      return values.map(() => (rowCount > 1 && random.next() < 0.5 ? -1 : 1));
    case "weights":
      return values.map(() => bellShaped(random));
    case "biases":
      return values;
    case "bends":
      return values.fill(1);
  }
}

/** Scales each unit's weights so that its sums over the sample have a deviation of 1, and sets its bias. */
function standardise(
  sums: Float64Array,
  weights: Float64Array,
  biases: Float64Array,
  random: Random,
  gain: number,
): void {
  const units = biases.length;
  const rowCount = sums.length / units;
  for (let unit = 0; unit < units; unit++) {
    const own = Float64Array.from({ length: rowCount }, (_, row) => sums[row * units + unit]!);
    const centre = sum(own) / rowCount;
    const deviation = Math.sqrt(sum(own.map((value) => (value - centre) ** 2)) / rowCount);
    // Rows that are all alike say nothing of the scale.
    const scale = gain / (deviation > 1e-3 ? deviation : Math.sqrt(weights.length / units));
    for (let at = unit; at < weights.length; at += units) weights[at]! *= scale;
    const shares = Array.from({ length: MIXED_ROWS }, () => random.next() + 1e-9);
    const mixture = sum(shares.map((share) => share * own[Math.floor(random.next() * rowCount)]!));
    biases[unit] = (-scale * mixture) / sum(shares);
  }
}

/** Draws the first weights, and fits each layer's scale to some of these rows. */
export async function firstWeights(
  architecture: Architecture,
  { width, values }: NativeMatrix,
  rows: Int32Array,
  frequency: number,
  random: Random,
  run: RunOptions,
): Promise<Parameters<Float64Array>> {
  const parameters = allocate(architecture.shape);
  const first = mapParameters(parameters, (item, role) =>
    drawn(item, role, architecture.shape.inputs, frequency, random),
  );
  const rowCount = Math.min(SAMPLE_ROWS, rows.length);
  const sample = new Float64Array(rowCount * width);
  for (let at = 0; at < rowCount; at++) {
    const row = rows[Math.floor((at * rows.length) / rowCount)]!;
    sample.set(values.subarray(row * width, (row + 1) * width), at * width);
  }
  const steps = architecture.forward(parameters, { member: 0 });
  const targets = listParameters(parameters);
  await inWorkspace(
    nativeBackend(32),
    tableOf({ rowCount, width, values: sample }),
    run,
    async (workspace) => {
      for (const [layer, { weights, biases }] of first.layers.entries()) {
        const source = architecture.values[layer + 1]!;
        const sums = new Float64Array(rowCount * source.columnCount);
        await workspace.run([
          ...listParameters(first).map(({ item }, at) => write(targets[at]!.item, item)),
          {
            kind: "sweep",
            steps: [...steps.slice(0, 3 + 2 * layer), { kind: "emit", source, values: sums }],
          },
        ]);
        standardise(
          sums,
          weights,
          biases,
          random,
          layer === first.layers.length - 1 ? OUTPUT_GAIN : 1,
        );
      }
    },
  );
  return first;
}
