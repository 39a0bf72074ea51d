import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { DataError } from "../../../core/errors.js";
import type { Column } from "../../../core/frames/columns.js";
import { Frame } from "../../../core/frames/frame.js";
import { unnamedSlots } from "../../../core/frames/vectors.js";
import { GrowableArray } from "../../../core/growable-array.js";
import { LARGEST_COUNT } from "../../../core/options.js";
import type { RunOptions } from "../../../core/running/run.js";
import { denseRows } from "../../../core/system/memory.js";
import { isMissingWord, parseDecimal } from "../../../core/tables/parse-text.js";
import { counted, quote } from "../../../core/wording.js";
import type { Request } from "../../request.js";

// Lines of "label index:value …", as the columns `label` and `features`, which is what Spark makes of them.

/** Each slot has a name, so an index that is really a hash would take gigabytes. */
const MAX_SLOTS = 2 ** 22;

export function looksLikeLibsvm(text: string): boolean {
  const lines = text
    .split(/[\r\n]+/, 50)
    .map((line) => line.replace(/#.*/, "").trim().slice(0, 200));
  const starts = lines
    .filter(Boolean)
    .map((line) =>
      /^[-+]?[\d.]+(?:e[-+]?\d+)?(?:$|[ \t]+(?:qid|\d+):[-+\d.ein]+(?:$|[ \t]))/i.test(line),
    );
  // A number and a time of day would pass otherwise.
  return (
    starts.every(Boolean) && lines.some((line) => /[ \t]\d+:(?![0-5]\d$)[^:\s]+(\s|$)/.test(line))
  );
}

class Rows {
  readonly labels = new GrowableArray(Float64Array);
  readonly queries = new GrowableArray(Float64Array);
  readonly rowStarts = new GrowableArray(Int32Array);
  readonly indices = new GrowableArray(Int32Array);
  readonly values = new GrowableArray(Float64Array);
  /** Entries past the width that a model was trained on. */
  dropped = 0;
  highest = 0;

  constructor(private readonly width: number | undefined) {
    this.rowStarts.push(0);
  }

  /** Returns what is wrong with the line, if anything. */
  add(line: string): string | undefined {
    const numberOf = (text: string) =>
      parseDecimal(text) ?? (text !== "" && isMissingWord(text) ? Number.NaN : undefined);
    const fields = line.split(/[ \t]+/);
    // Rows to predict may have no label.
    const label = fields[0]!.includes(":") ? Number.NaN : numberOf(fields.shift()!);
    if (label === undefined) return "has a label that is not one number";
    let [last, query] = [-1, Number.NaN];
    for (const field of fields) {
      const [name, text = "", extra] = field.split(":");
      const value = numberOf(text);
      if (value === undefined || extra !== undefined || !/^(\d+|qid)$/.test(name!))
        return `has ${quote(field)}, which is not index:value`;
      if (name === "qid") {
        query = value;
        continue;
      }
      const index = Number(name);
      if (index <= last) return `has the index ${index} after ${last}, but they must rise`;
      last = index;
      if (this.width !== undefined && index >= this.width) {
        this.dropped++;
        continue;
      }
      if (index >= MAX_SLOTS) return `has the index ${index}, and the limit is ${MAX_SLOTS - 1}`;
      this.highest = Math.max(this.highest, index);
      this.indices.push(index);
      this.values.push(value);
    }
    if (this.values.length > LARGEST_COUNT / 2) return "takes the file past a billion values";
    this.labels.push(label);
    this.queries.push(query);
    this.rowStarts.push(this.values.length);
    return undefined;
  }
}

type Columns = [string, Column][];

function vectorColumns({ labels, rowStarts, indices, values }: Rows, width: number): Columns {
  return [
    ["label", { kind: "number", values: labels.values }],
    [
      "features",
      {
        kind: "vector",
        storage: "sparse",
        slots: unnamedSlots(width),
        rowStarts: rowStarts.values,
        indices: indices.values,
        values: values.values,
      },
    ],
  ];
}

/** A column for each index, as a model that came from LightGBM or XGBoost takes them. */
function indexedColumns(
  rows: Rows,
  { inputs, label }: NonNullable<Request["indexed"]>,
  absent: number,
): Columns {
  const named = inputs.find(({ kind }) => kind === "category");
  if (named)
    throw new DataError(
      `LibSVM cannot hold the categories of ${quote(named.name)}, which have names`,
    );
  const count = rows.labels.length;
  const [starts, indices, values] = [
    rows.rowStarts.values,
    rows.indices.values,
    rows.values.values,
  ];
  const cells = denseRows(count, inputs.length, "feature").fill(absent);
  for (let row = 0; row < count; row++)
    for (let entry = starts[row]!; entry < starts[row + 1]!; entry++)
      cells[indices[entry]! * count + row] = values[entry]!;
  const columns: Columns = inputs.map(({ name }, index) => [
    name,
    { kind: "number", values: cells.subarray(index * count, (index + 1) * count) },
  ]);
  return [[label, { kind: "number", values: rows.labels.values }], ...columns];
}

interface Batching {
  readonly batchRows: number;
  readonly hasQueries?: boolean;
  /** Is told how many rows each file had, as it ends. */
  readonly onFileEnd?: (rowCount: number) => void;
}

/**
 * Yields frames of up to `batchRows`. Slot `i` is index `i`: files count from 0 or from 1, and one
 * row alone could not show which.
 */
export async function* libsvmFrames(
  paths: readonly string[],
  { widths, indexed, trained, warn }: Request,
  { batchRows, hasQueries, onFileEnd }: Batching,
  { signal }: RunOptions,
): AsyncGenerator<Frame> {
  const width = indexed?.inputs.length ?? widths?.get("features");
  let [rows, dropped, yielded] = [new Rows(width), 0, false];
  const frameOf = (batch: Rows) => {
    const columns = indexed
      ? indexedColumns(batch, indexed, trained?.absentEntries === "missing" ? Number.NaN : 0)
      : vectorColumns(batch, width ?? batch.highest + 1);
    const queries = batch.queries.values;
    if ((hasQueries || !queries.every(Number.isNaN)) && !columns.some(([name]) => name === "qid"))
      columns.push(["qid", { kind: "number", values: queries }]);
    return Frame.of(columns);
  };
  for (const path of paths) {
    let [number, rowCount] = [0, 0];
    const input = createReadStream(path);
    try {
      for await (const whole of createInterface({ input, crlfDelay: Infinity })) {
        number++;
        signal?.throwIfAborted();
        const line = whole.replace(/#.*/, "").trim();
        const fault = line && rows.add(line);
        if (fault) throw new DataError(`line ${number} ${fault}`);
        if (line) rowCount++;
        if (rows.labels.length < batchRows) continue;
        yield frameOf(rows);
        [rows, dropped, yielded] = [new Rows(width), dropped + rows.dropped, true];
      }
    } finally {
      // readline leaves its input open if the loop ends early.
      input.destroy();
    }
    onFileEnd?.(rowCount);
  }
  dropped += rows.dropped;
  if (dropped > 0) {
    const message = `${counted(dropped, "value")} with an index of ${width} or more, which training never saw, will be left out.`;
    warn({ code: "unseen-features", column: "features", message });
  }
  if (rows.labels.length > 0 || !yielded) yield frameOf(rows);
}
