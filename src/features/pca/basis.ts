import { breathe, type RunOptions } from "../../core/run.js";

/** Loadings this close in size count as equal, so that no back end's rounding decides a sign. */
const TIE = 1e-3;

/** The first of the values that are largest. */
function leader(values: Float64Array): number {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return values.findIndex((value) => Math.abs(value) >= largest * (1 - TIE));
}

/**
 * `count` unit vectors as the columns of a matrix, each with its largest loading positive. Where
 * fewer are given, as the data has no more directions, orthogonal ones are added.
 */
export async function asColumns(
  given: Float64Array,
  count: number,
  width: number,
  run: RunOptions,
): Promise<Float64Array> {
  const columns = new Float64Array(width * count);
  const unexplained = new Float64Array(width).fill(1);
  for (let index = 0; index < count; index++) {
    let vector = given.subarray(index * width, (index + 1) * width);
    if (vector.length === 0) {
      // The slot that the others cover least, without its part in each of them.
      const own = leader(unexplained);
      const length = Math.sqrt(unexplained[own]!);
      vector = unexplained.map((_, slot) => {
        let value = Number(slot === own);
        for (let other = 0; other < index; other++)
          value -= columns[own * count + other]! * columns[slot * count + other]!;
        return value / length;
      });
      await breathe(run);
    }
    const sign = Math.sign(vector[leader(vector)]!);
    for (let slot = 0; slot < width; slot++) {
      columns[slot * count + index] = sign * vector[slot]!;
      unexplained[slot]! -= vector[slot]! ** 2;
    }
  }
  return columns;
}
