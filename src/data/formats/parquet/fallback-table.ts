// Reads through hyparquet, a row group at a time, the files that DuckDB cannot decode.

import { DataError, messageOf } from "../../../core/errors.js";
import { type RunOptions, yieldToEventLoop } from "../../../core/running/run.js";
import { type Decoder, decodedCells, fieldKind, rowRanges } from "../../arrow/decoded-cells.js";
import { readRange } from "../../files/bytes.js";
import type { PlainFile } from "../../files/file-types.js";
import type { RawTable } from "../../raw-table.js";
import { gist, parquetCause } from "../../read-errors.js";
import { ARROW_SCHEMA_KEY, durationRates } from "./durations.js";
import { asStored, decoderOf, isFlat } from "./fallback-values.js";

function refuse(cause: unknown): never {
  throw cause instanceof DataError
    ? cause
    : new DataError(parquetCause(gist(messageOf(cause))), { cause });
}

export async function fallbackTable({ path, size }: PlainFile, run: RunOptions): Promise<RawTable> {
  const { parquetMetadataAsync, parquetRead, parquetSchema } = await import("hyparquet");
  const { compressors } = await import("hyparquet-compressors");
  const slice = async (start: number, end = size) =>
    new Uint8Array(await readRange(path, start, Math.min(end, size))).buffer;
  const file = { byteLength: size, slice };
  const footer = await parquetMetadataAsync(file, { geoparquet: false }).catch(refuse);
  const elements = parquetSchema(footer).children.map(({ element }) => element);
  const flat = new Set(elements.filter(isFlat));
  const schema = footer.schema.map((element) => (flat.has(element) ? asStored(element) : element));
  const source = { file, metadata: { ...footer, schema }, compressors, utf8: false };
  const rates = durationRates(
    footer.key_value_metadata?.find(({ key }) => key === ARROW_SCHEMA_KEY)?.value,
  );
  const decoderFor = (field: number, values: readonly unknown[]) =>
    decoderOf(elements[field]!, values, rates.get(elements[field]!.name));
  const valuesOf = async (field: number, rowStart: number, rowEnd: number) => {
    let values: unknown[] = [];
    const onComplete = (rows: unknown[][]) => {
      values = rows.map(([value]) => value);
    };
    const columns = [elements[field]!.name];
    await parquetRead({ ...source, columns, rowStart, rowEnd, onComplete }).catch(refuse);
    await yieldToEventLoop(run);
    return values;
  };
  const counts = footer.row_groups.map(({ num_rows }) => Number(num_rows));
  return {
    fields: elements.map(({ name }, field) => ({ name, kind: fieldKind(decoderFor(field, [])) })),
    hasNesting: flat.size < elements.length,
    estimateRows: async () => Number(footer.num_rows),
    async *scan(wanted, portion) {
      let first = 0;
      for (const count of counts.length > 0 ? counts : [0]) {
        const decoders: Decoder[] = [];
        for (const { field } of wanted)
          decoders.push(decoderFor(field, await valuesOf(field, first, first + count)));
        for (const range of rowRanges(count, wanted.length, portion)) {
          const cells = wanted.map(({ expectation }, at) =>
            decodedCells(decoders[at]!, range, expectation),
          );
          yield { rowCount: range[1] - range[0], cells };
        }
        first += count;
      }
    },
  };
}
