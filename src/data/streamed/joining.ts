import { Frame } from "../../core/frames/frame.js";
import { isStreamed, type Replay, streamedColumn } from "../../core/frames/streamed.js";
import { allRows } from "../../core/tables/sorting.js";
import { batchesOf, streamedPart } from "./batches.js";

/** Does what `Frame.concat` does. The columns that the first frame streams stay streamed. */
export function joinedRows(first: Frame, second: Frame): Frame {
  const part = streamedPart(first);
  if (!part) return Frame.concat([first, second]);
  const frames = [first, second];
  const held = Frame.concat(frames.map((frame) => frame.drop(...part.columnNames)));
  const replay: Replay = {
    rowCount: held.rowCount,
    async *batches(names, run) {
      for (const frame of frames)
        for await (const { batch } of batchesOf(frame.select(...names), run))
          yield { rowCount: batch.rowCount, values: names.map((name) => batch.numbers(name)) };
    },
  };
  const streamed = { replay, rows: allRows(held.rowCount) };
  const columnOf = (name: string) => {
    const column = first.column(name);
    return isStreamed(column)
      ? streamedColumn({ name, kind: column.kind }, streamed)
      : held.column(name);
  };
  return Frame.of(first.columnNames.map((name) => [name, columnOf(name)]));
}
