import { type Column, encode, textOf } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Reasoner } from "./reasons.js";

function textColumn(texts: readonly string[]): Column {
  const { codes, distinct } = encode(texts, (text) => text === "");
  return { kind: "category", codes, levels: distinct };
}

/** The columns `reason_1`, `reason_1_value`, `reason_1_effect` and so on, with gaps where a row has fewer. */
export async function reasonColumns(
  reasoner: Reasoner,
  predictions: Frame,
  run: RunOptions,
): Promise<(readonly [string, Column])[]> {
  const { rowCount } = predictions;
  const ranks = Array.from({ length: reasoner.count }, () => ({
    names: new Array<string>(rowCount).fill(""),
    texts: new Array<string>(rowCount).fill(""),
    effects: new Float64Array(rowCount).fill(Number.NaN),
  }));
  let row = 0;
  for await (const slice of reasoner.slices(predictions, run)) {
    for (const reasons of slice) {
      for (const [rank, { column, value, effect }] of reasons.entries()) {
        const { names, texts, effects } = ranks[rank]!;
        [names[row], texts[row], effects[row]] = [column, textOf(value), effect];
      }
      row++;
    }
  }
  return ranks.flatMap(({ names, texts, effects }, rank): [string, Column][] => [
    [`reason_${rank + 1}`, textColumn(names)],
    [`reason_${rank + 1}_value`, textColumn(texts)],
    [`reason_${rank + 1}_effect`, { kind: "number", values: effects }],
  ]);
}
