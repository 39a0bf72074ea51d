/** The rows to divide into tenths. Each array has a value for every row. */
export interface RankedRows {
  /** What the rows are ordered by. */
  readonly scores: Float64Array;
  /** How much of a tenth each row fills: 1, or its weight or exposure. */
  readonly sizes: Float64Array;
  /** The amounts to add up within each tenth. */
  readonly actual: Float64Array;
  readonly predicted: Float64Array;
}

/** A tenth's totals, divided by its size. */
export interface Tenth {
  readonly actual: number;
  readonly predicted: number;
}

const COUNT = 10;

function descending(scores: Float64Array): Uint32Array {
  return new Uint32Array(scores.length)
    .map((_, row) => row)
    .sort((left, right) => scores[right]! - scores[left]!);
}

/**
 * Divides the rows into ten parts of equal size, from the highest score down. Rows that tie across
 * a boundary are shared in proportion, so that their order in the table cannot pass for skill.
 */
export function tenthsOf({ scores, sizes, actual, predicted }: RankedRows): Tenth[] {
  const order = descending(scores);
  const width = sizes.reduce((total, size) => total + size, 0) / COUNT;
  const tenths = Array.from({ length: COUNT }, () => ({ actual: 0, predicted: 0 }));
  for (let at = 0, start = 0; at < order.length; ) {
    const score = scores[order[at]!];
    let [size, actualTotal, predictedTotal] = [0, 0, 0];
    do {
      const row = order[at++]!;
      size += sizes[row]!;
      actualTotal += actual[row]!;
      predictedTotal += predicted[row]!;
    } while (at < order.length && scores[order[at]!] === score);
    const end = start + size;
    for (let part = Math.floor(start / width); part < COUNT && part * width < end; part++) {
      const overlap = Math.min(end, (part + 1) * width) - Math.max(start, part * width);
      const share = size > 0 ? overlap / size : 0;
      tenths[part]!.actual += (share * actualTotal) / width;
      tenths[part]!.predicted += (share * predictedTotal) / width;
    }
    start = end;
  }
  return tenths;
}

/**
 * Deals the rows into up to `count` bands of about equal size, from the highest score down. Equal
 * scores stay together, so there may be fewer.
 */
export function bandsOf(scores: Float64Array, sizes: Float64Array, count: number): number[][] {
  const width = sizes.reduce((total, size) => total + size, 0) / count;
  const bands = Array.from({ length: count }, (): number[] => []);
  let [band, start, last] = [0, 0, Number.NaN];
  for (const row of descending(scores)) {
    if (scores[row] !== last) band = Math.min(count - 1, Math.floor(start / width) || 0);
    bands[band]!.push(row);
    start += sizes[row]!;
    last = scores[row]!;
  }
  return bands.filter((rows) => rows.length > 0);
}
