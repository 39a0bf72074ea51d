// What the footers of Parquet files say beyond their columns' SQL types.

import { isDeepStrictEqual } from "node:util";
import { DataError, messageOf } from "../../../core/errors.js";
import type { Slot } from "../../../core/frames/vectors.js";
import { SLOTS_KEY, slotsByColumn } from "../../arrow/slots.js";
import { type Database, literal } from "../../duckdb/database.js";
import { ARROW_SCHEMA_KEY, durationRates } from "./durations.js";

/** DuckDB gives wrong values for decimals of more digits than this. */
const MAX_PRECISION = 38;

export interface Footers {
  /** The ticks a second of each column of durations. */
  readonly rates: ReadonlyMap<string, number>;
  readonly slots: ReadonlyMap<string, readonly Slot[]>;
}

function isBeyondDuckdb(database: Database, paths: string): Promise<unknown> {
  const isSplit = "contains(encodings, 'BYTE_STREAM_SPLIT') AND type NOT IN ('FLOAT', 'DOUBLE')";
  return database
    .firstRow(
      `SELECT 1 FROM parquet_schema(${paths}) WHERE precision > ${MAX_PRECISION} UNION ALL
      SELECT 1 FROM parquet_metadata(${paths}) WHERE compression = 'LZ4' OR ${isSplit} LIMIT 1`,
    )
    .catch((error: unknown) => {
      // A map may have keys alone.
      if (messageOf(error).includes("MAP_KEY_VALUE requires two children")) return true;
      throw error;
    });
}

/** DuckDB would make doubles of a column that some parts hold so, and round the others' long integers. */
function wouldRoundParts(database: Database, paths: string): Promise<unknown> {
  const size = (bound: string) => `abs(try_cast(stats_${bound}_value AS DOUBLE))`;
  return database.firstRow(`SELECT 1 FROM parquet_metadata(${paths}) GROUP BY path_in_schema
    HAVING bool_or(type IN ('FLOAT', 'DOUBLE'))
      AND bool_or(type = 'INT64' AND greatest(${size("min")}, ${size("max")}) >= 2 ** 53)`);
}

/** Encrypted columns under a plain footer would look damaged. */
function isEncrypted(database: Database, paths: string): Promise<unknown> {
  return database
    .firstRow(`FROM parquet_file_metadata(${paths}) WHERE contains(encryption_algorithm, 'AES')`)
    .catch((error: unknown) => {
      // DuckDB fails in printing the algorithm's random bytes.
      if (messageOf(error).includes("Invalid unicode")) return true;
      throw error;
    });
}

/** Returns undefined if DuckDB cannot read the files rightly as one table. `paths` is a SQL list. */
export async function readFooters(database: Database, paths: string): Promise<Footers | undefined> {
  if (await isBeyondDuckdb(database, paths)) return undefined;
  if (await isEncrypted(database, paths))
    throw new DataError("it is Parquet with encrypted columns; save it without encryption");
  if (await wouldRoundParts(database, paths)) return undefined;
  const valuesOf = async (key: string) => {
    const rows = await database.query(
      `SELECT DISTINCT value FROM parquet_kv_metadata(${paths}) WHERE key = ${literal(key)}::BLOB`,
    );
    return rows.map(([value]) =>
      value instanceof Uint8Array ? Buffer.from(value).toString() : "",
    );
  };
  const [rates = new Map(), ...others] = (await valuesOf(ARROW_SCHEMA_KEY)).map(durationRates);
  if (others.some((other) => !isDeepStrictEqual(other, rates))) return undefined;
  const [slots, otherSlots] = await valuesOf(SLOTS_KEY);
  return { rates, slots: slotsByColumn(otherSlots ? undefined : slots) };
}
