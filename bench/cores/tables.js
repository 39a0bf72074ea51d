import { DateParts, Frame, read } from "firesteel";
import { Random } from "#internal/core/random.js";
import { SOURCES } from "../support.js";

/** @returns {Promise<Frame>} */
async function flights() {
  const sql = "SELECT * EXCLUDE (delay), delay > 15 AS label FROM data";
  const whole = await read(String(SOURCES.flights), { sql, threads: 1 });
  const parts = /** @type {const} */ (["month", "dayOfMonth", "dayOfWeek", "minuteOfDay"]);
  const rows = await new DateParts({ inputCols: ["date"], parts }).transform(whole, { threads: 1 });
  // Four rows in five, as in the other benchmarks.
  const kept = Uint32Array.from(
    { length: 0.8 * rows.rowCount },
    (_, at) => at + Math.floor(at / 4),
  );
  return rows.drop("date").take(kept);
}

/**
 * Bell-shaped columns. The label is drawn from linear terms, products and waves of them.
 * @param {number} rowCount
 * @param {number} width
 * @returns {Frame}
 */
function generated(rowCount, width) {
  const random = new Random(1);
  const draw = () => 2.5 * (random.next() + random.next() - 1);
  const logits = new Float64Array(rowCount);
  /** @type {Float32Array[]} */
  const columns = [];
  for (let column = 0; column < width; column++) {
    const values = new Float32Array(rowCount);
    const [slope, partner] = [(1.2 * draw()) / Math.sqrt(width), columns.at(-1)];
    for (let row = 0; row < rowCount; row++) {
      const value = draw();
      let term = slope * value;
      if (column < 12 && partner)
        term += 0.4 * (column % 2 ? value * Number(partner[row]) : Math.sin(2 * value));
      values[row] = value;
      logits[row] = Number(logits[row]) + term;
    }
    columns.push(values);
  }
  return Frame.fromColumns({
    ...Object.fromEntries(columns.map((values, column) => [`x${column}`, values])),
    label: logits.map((logit) => Number(random.next() < 1 / (1 + Math.exp(-logit)))),
  });
}

/** @type {Record<string, () => Frame | Promise<Frame>>} */
export const TABLES = {
  "2.4Mx7": flights,
  "1Mx28": () => generated(1_000_000, 28),
  "2Mx100": () => generated(2_000_000, 100),
  "30000x130": () => generated(30_000, 130),
};
