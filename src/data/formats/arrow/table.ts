import type { Data, Field } from "apache-arrow";
import { DataError } from "../../../core/errors.js";
import type { Slot } from "../../../core/frames/vectors.js";
import { optionText } from "../../../core/option-text.js";
import { type RunOptions, yieldToEventLoop } from "../../../core/running/run.js";
import { sum } from "../../../core/statistics.js";
import { printable } from "../../../core/tables/text-table.js";
import { quote } from "../../../core/wording.js";
import { decodedCells, fieldKind, rowRanges } from "../../arrow/decoded-cells.js";
import { slotsFor, slotsOfField } from "../../arrow/slots.js";
import type { PlainFile } from "../../files/file-types.js";
import type { Cells, Expectation, RawField, RawTable } from "../../raw-table.js";
import type { Opening } from "../format.js";
import { joinedParts, openEach } from "../joined-parts.js";
import { decoderOf, isDecodable } from "./decoders.js";
import { recordBatches } from "./record-batches.js";
import { matrixOf, needsMeasuring, widthsOf } from "./vectors.js";

interface ArrowColumn extends RawField {
  readonly field: Field;
  readonly isNested: boolean;
  /** Set if it holds vectors. */
  readonly slots?: readonly Slot[];
}

/** Looks past the first record batch only to find the lengths of lists. */
async function columnsOf(path: string, run: RunOptions): Promise<ArrowColumn[]> {
  let columns: (ArrowColumn & { widths: Set<number> })[] | undefined;
  for await (const { schema, data } of recordBatches(path)) {
    columns ??= schema.fields.map((field, at) => {
      const decoder = isDecodable(field.type) ? decoderOf(data.children[at]!, field) : undefined;
      const kind = decoder && fieldKind(decoder);
      return {
        name: field.name,
        kind,
        field,
        isNested: decoder?.kind === "nested",
        widths: new Set(),
      };
    });
    for (const [at, { widths }] of columns.entries())
      for (const width of widthsOf(data.children[at]!)) widths.add(width);
    if (!columns.some(({ widths }, at) => widths.size < 2 && needsMeasuring(data.children[at]!)))
      break;
    await yieldToEventLoop(run);
  }
  return columns!.map(({ widths: [width, other], ...column }) =>
    width && other === undefined
      ? { ...column, slots: slotsFor(width, slotsOfField(column.field.metadata)) }
      : column,
  );
}

/** Returns what makes the cells of any range of a chunk's rows. */
function cellsReader({ field, slots }: ArrowColumn, data: Data, expectation: Expectation) {
  if (!isDecodable(field.type))
    throw new DataError(
      `column ${quote(field.name)} has the Arrow type ${printable(String(field.type), 80)}, which cannot be read; cast it, or leave it out with ${optionText("columns")}`,
      { column: field.name },
    );
  const decoder = decoderOf(data, field);
  return (range: readonly [number, number]): Cells => {
    if (!slots) return decodedCells(decoder, range, expectation);
    const values = matrixOf(data, slots.length, range);
    return { vectors: { kind: "vector", storage: "dense", slots, values } };
  };
}

/** A long text or list counts as several values. */
function valuesPerRow({ byteLength, length }: Data): number {
  return Math.max(1, byteLength / 8 / Math.max(1, length));
}

async function openFile({ path, size }: PlainFile, run: RunOptions): Promise<RawTable> {
  const columns = await columnsOf(path, run);
  return {
    fields: columns.map(({ name, kind }) => ({ name, kind })),
    hasNesting: columns.some(({ isNested, slots }) => isNested && !slots),
    estimateRows: async () => size / 8 / Math.max(1, columns.length),
    async *scan(wanted, portion) {
      for await (const { data, numRows } of recordBatches(path)) {
        const chunks = wanted.map(({ field }) => data.children[field]!);
        const readers = wanted.map(({ field, expectation }, at) =>
          cellsReader(columns[field]!, chunks[at]!, expectation),
        );
        const sizes = wanted.map(
          ({ field }, at) => columns[field]!.slots?.length ?? valuesPerRow(chunks[at]!),
        );
        for (const range of rowRanges(numRows, sum(sizes), portion)) {
          yield { rowCount: range[1] - range[0], cells: readers.map((read) => read(range)) };
          await yieldToEventLoop(run);
        }
      }
    },
  };
}

export async function openArrow(files: readonly PlainFile[], { run }: Opening): Promise<RawTable> {
  return joinedParts(files, await openEach(files, (file) => openFile(file, run)));
}
