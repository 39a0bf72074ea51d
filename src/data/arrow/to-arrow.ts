import type { Data, Table } from "apache-arrow";
import { DataError } from "../../core/errors.js";
import { type CategoryColumn, lengthOf, type PlainColumn } from "../../core/frames/columns.js";
import { checkFrame, type Frame } from "../../core/frames/frame.js";
import { type VectorColumn, vectorAt } from "../../core/frames/vectors.js";
import { checkRun, type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import { counted, quote } from "../../core/wording.js";
import { emptyBits, validityBits } from "../duckdb/validity.js";
import { SLOTS_KEY } from "./slots.js";

type Arrow = typeof import("apache-arrow");

/** A gigabyte of doubles. */
const MAX_EXPANDED = 2 ** 27;

function denseValues(name: string, column: VectorColumn): Float64Array {
  if (column.storage !== "sparse") return column.values;
  const rowCount = lengthOf(column);
  const width = column.slots.length;
  if (rowCount * width > MAX_EXPANDED) {
    throw new DataError(
      `column ${quote(name)} is sparse, and its ${counted(rowCount, "row")} of ${counted(width, "slot")} would take over 1 GB in Arrow; leave it out`,
      { column: name },
    );
  }
  const values = new Float64Array(rowCount * width);
  for (let row = 0; row < rowCount; row++) values.set(vectorAt(column, row), row * width);
  return values;
}

function dictionaryData(arrow: Arrow, { codes, levels }: CategoryColumn): Data {
  const valueOffsets = new Int32Array(levels.length + 1);
  levels.forEach((level, code) => {
    valueOffsets[code + 1] = valueOffsets[code]! + Buffer.byteLength(level);
  });
  const bytes = Buffer.alloc(valueOffsets.at(-1)!);
  for (const [code, level] of levels.entries()) bytes.write(level, valueOffsets[code]!);
  const type = new arrow.Utf8();
  const texts = arrow.makeData({ type, length: levels.length, valueOffsets, data: bytes });
  return arrow.makeData({
    type: new arrow.Dictionary(type, new arrow.Int32()),
    length: codes.length,
    nullBitmap: validityBits(codes),
    // Some readers look an index up before they see that it is null.
    data: codes.map((code) => Math.max(0, code)),
    dictionary: new arrow.Vector([texts]),
  });
}

function dataOf(arrow: Arrow, name: string, column: PlainColumn): Data {
  if (column.kind === "category") return dictionaryData(arrow, column);
  const length = lengthOf(column);
  if (column.kind === "vector") {
    const child = dataOf(arrow, name, { kind: "number", values: denseValues(name, column) });
    const item = new arrow.Field("item", child.type, true);
    const type = new arrow.FixedSizeList(column.slots.length, item);
    return arrow.makeData({ type, length, child });
  }
  const { kind, values } = column;
  const common = { length, nullBitmap: validityBits(values) };
  if (kind === "number") {
    const type = values instanceof Float32Array ? new arrow.Float32() : new arrow.Float64();
    return arrow.makeData({ ...common, type, data: values.slice() });
  }
  if (kind === "boolean") {
    const data = emptyBits(length);
    for (let row = 0; row < length; row++) if (values[row]) data[row >>> 3]! |= 1 << (row & 7);
    return arrow.makeData({ ...common, type: new arrow.Bool(), data });
  }
  const data = new BigInt64Array(length);
  for (let row = 0; row < length; row++)
    if (Number.isFinite(values[row])) data[row] = BigInt(Math.trunc(values[row]!));
  return arrow.makeData({ ...common, type: new arrow.TimestampMillisecond(), data });
}

/** Copies a frame into an apache-arrow `Table`. */
export async function toArrow(frame: Frame, options: RunOptions = {}): Promise<Table> {
  checkFrame("toArrow", frame);
  const run = checkRun("toArrow", options);
  const arrow = await import("apache-arrow");
  const children: Data[] = [];
  for (const name of frame.columnNames) {
    children.push(dataOf(arrow, name, frame.plain(name)));
    await yieldToEventLoop(run);
  }
  const fields = frame.columnNames.map((name, index) => {
    const column = frame.column(name);
    const metadata = new Map<string, string>();
    if (column.kind === "vector") metadata.set(SLOTS_KEY, JSON.stringify(column.slots));
    return new arrow.Field(name, children[index]!.type, true, metadata);
  });
  const schema = new arrow.Schema(fields);
  const rows = arrow.makeData({ type: new arrow.Struct(fields), length: frame.rowCount, children });
  return new arrow.Table(schema, [new arrow.RecordBatch(schema, rows)]);
}
