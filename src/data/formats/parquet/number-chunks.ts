// Where the files keep the columns whose pages the addon can decode.

import { type NumberChunk, STORAGES } from "../../../compute/batches.js";
import { type Database, pathLiteral } from "../../duckdb/database.js";
import type { RelationColumn } from "../../raw-table.js";

/** The SQL types whose values are stored as they are. */
const PLAIN_TYPES = /^(BOOLEAN|FLOAT|DOUBLE|U?TINYINT|U?SMALLINT|INTEGER|BIGINT)$/;
const CODECS = ["UNCOMPRESSED", "SNAPPY"];
/** Spark lists BIT_PACKED for levels that a flat column does not have. */
const ENCODINGS = ["PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY", "RLE", "BIT_PACKED"];

export interface RowGroup {
  readonly path: string;
  readonly rowCount: number;
  /** By the index of their column. Those that the addon cannot decode are left out. */
  readonly chunks: Map<number, NumberChunk>;
}

/** Gives a row for each chunk. A name that the schema has twice could be that of a nested field. */
const chunksQuery = (file: string) => `
  SELECT row_group_id::INTEGER, row_group_num_rows::DOUBLE, path_in_schema, duckdb_type, chunk.type,
    repetition_type, compression, encodings, total_compressed_size::DOUBLE,
    (CASE WHEN dictionary_page_offset >= 4 THEN dictionary_page_offset ELSE data_page_offset END)::DOUBLE
  FROM parquet_metadata(${file}) AS chunk
  LEFT JOIN (FROM parquet_schema(${file}) QUALIFY count(*) OVER (PARTITION BY lower(name)) = 1)
    ON name = path_in_schema
  ORDER BY row_group_id`;

export async function findNumberChunks(
  database: Database,
  paths: readonly string[],
  columns: readonly RelationColumn[],
): Promise<RowGroup[]> {
  // DuckDB renames columns that differ only in case, and the footers do not.
  if (new Set(columns.map(({ name }) => name.toLowerCase())).size < columns.length) return [];
  const places = new Map<unknown, number>(columns.map(({ name }, index) => [name, index]));
  const all: RowGroup[] = [];
  for (const path of paths) {
    const groups = new Map<unknown, RowGroup>();
    for (const row of await database.query(chunksQuery(pathLiteral(path)))) {
      const [group, rows, name, type, stored, repetition, codec, encodings, size, start] = row;
      if (!groups.has(group))
        groups.set(group, { path, rowCount: Number(rows), chunks: new Map() });
      const index = places.get(name);
      const storage = STORAGES.indexOf(String(stored));
      const isPlain =
        index !== undefined &&
        columns[index]!.type === type &&
        PLAIN_TYPES.test(String(type)) &&
        storage >= 0 &&
        repetition !== "REPEATED" &&
        CODECS.includes(String(codec)) &&
        String(encodings)
          .split(", ")
          .every((encoding) => ENCODINGS.includes(encoding));
      if (!isPlain) continue;
      groups.get(group)!.chunks.set(index, {
        start: Number(start),
        end: Number(start) + Number(size),
        storage,
        isOptional: repetition === "OPTIONAL",
        isSnappy: codec === "SNAPPY",
      });
    }
    for (const group of groups.values()) if (group.rowCount > 0) all.push(group);
  }
  return all;
}
