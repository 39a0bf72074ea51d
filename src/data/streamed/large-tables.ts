import type { Field } from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import { type Replay, streamedColumn } from "../../core/frames/streamed.js";
import type { RunOptions } from "../../core/running/run.js";
import { allRows } from "../../core/tables/sorting.js";
import { quotePath } from "../../core/wording.js";
import { joinedFrames } from "../cells.js";
import { changedWhileRead } from "../files/bytes.js";
import { Reader } from "../open-source.js";
import { readRequested } from "../read.js";
import { explainReadError } from "../read-errors.js";
import type { Request } from "../request.js";
import type { Source, Table } from "../source.js";

/** What becomes of a column of a large table. Only plain numbers can be streamed; others are held. */
export type Keeping = "held" | "streamed" | "unread";

export interface OpenTable extends Table {
  /** All of the table's columns, whether or not the frame has them. */
  readonly columnNames: readonly string[];
}

async function wholeOf(batches: AsyncIterable<Frame>): Promise<Frame> {
  const frames: Frame[] = [];
  for await (const frame of batches) frames.push(frame);
  return frames.length === 1 ? frames[0]! : joinedFrames(frames);
}

function replayOf(source: Source, path: string, rowCount: number): Replay {
  let isReading = false;
  return {
    rowCount,
    async *batches(columns) {
      // Two passes would share the reader's buffers and its connection.
      if (isReading) throw new Error(`${quotePath(path)} is being read already`);
      isReading = true;
      try {
        let rowsLeft = rowCount;
        for await (const batch of source.batches({ columns, isBorrowed: true })) {
          rowsLeft -= batch.rowCount;
          if (rowsLeft < 0) break;
          yield { rowCount: batch.rowCount, values: columns.map((name) => batch.numbers(name)) };
        }
        if (rowsLeft !== 0) throw explainReadError(changedWhileRead(), path);
      } finally {
        isReading = false;
      }
    },
  };
}

/** Reads tables, and holds open those that are too large to read whole. */
export class LargeTables {
  readonly #readers = new Set<Reader>();

  static async use<Result>(work: (tables: LargeTables) => Promise<Result>): Promise<Result> {
    const tables = new LargeTables();
    try {
      return await work(tables);
    } finally {
      await Promise.all([...tables.#readers].map((reader) => reader.close()));
    }
  }

  /** Beyond the request's `maxHeldBytes`, each column is kept as `keepingOf` says. */
  async read(
    path: string,
    request: Request,
    keepingOf: (name: string, columnNames: readonly string[]) => Keeping,
    run: RunOptions,
  ): Promise<OpenTable> {
    if (request.maxHeldBytes === undefined) {
      const table = await readRequested(path, request, run);
      return { ...table, columnNames: table.frame.columnNames };
    }
    // Later passes answer to their own signals, since a fit that is cut short may still need rows.
    const opening = new AbortController();
    const abort = () => opening.abort(run.signal?.reason);
    run.signal?.throwIfAborted();
    run.signal?.addEventListener("abort", abort);
    const reader = new Reader(path, request, undefined, { ...run, signal: opening.signal });
    this.#readers.add(reader);
    try {
      const source = (await reader.open())!;
      const { batches, layout, ...findings } = source;
      if (!layout) {
        const frame = await wholeOf(batches());
        this.#readers.delete(reader);
        await reader.close();
        return { ...findings, frame, columnNames: frame.columnNames };
      }
      const { fields, rowCount } = layout;
      const columnNames = fields.map(({ name }) => name);
      const keeping = ({ name }: Field) => keepingOf(name, columnNames);
      const kept = fields.filter((field) => keeping(field) !== "unread");
      const heldNames = kept
        .filter((field) => !field.isPlain || keeping(field) === "held")
        .map(({ name }) => name);
      const held = await wholeOf(batches({ columns: heldNames, isWhole: true }));
      if (held.rowCount !== rowCount) throw explainReadError(changedWhileRead(), path);
      const streamed = { replay: replayOf(source, path, rowCount), rows: allRows(rowCount) };
      const columnOf = ({ name, kind }: Field) =>
        held.has(name) || (kind !== "number" && kind !== "boolean")
          ? held.column(name)
          : streamedColumn({ name, kind }, streamed);
      const frame = Frame.of(kept.map((field) => [field.name, columnOf(field)]));
      return { ...findings, frame, columnNames };
    } finally {
      run.signal?.removeEventListener("abort", abort);
    }
  }
}
