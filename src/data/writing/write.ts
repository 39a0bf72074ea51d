import { createReadStream } from "node:fs";
import { join } from "node:path";
import { pipeline, type Readable } from "node:stream";
import { isDeepStrictEqual } from "node:util";
import { createGzip } from "node:zlib";
import { DataError, FileError, messageOf, OptionError } from "../../core/errors.js";
import { checkFrame, type Frame } from "../../core/frames/frame.js";
import { unnamedSlots } from "../../core/frames/vectors.js";
import {
  defaulted,
  flag,
  type Given,
  oneOf,
  optional,
  resolveOptions,
} from "../../core/options.js";
import { type RunOptions, runOptions } from "../../core/running/run.js";
import { checkPath, writeAtomically } from "../../core/system/files.js";
import { spreadNames, spreadVectors } from "../../core/tables/spread.js";
import { counted, quote, quotePath } from "../../core/wording.js";
import { SLOTS_KEY } from "../arrow/slots.js";
import { Database, literal } from "../duckdb/database.js";
import { caseClash } from "../duckdb/load-frame.js";
import { withScratch } from "../files/scratch.js";
import { gist, isFromDatabase, scratchFailure } from "../read-errors.js";
import { csvText } from "./csv-text.js";
import { jsonText } from "./json-text.js";
import { isWideSparse, loadForParquet, MAX_SLOTS } from "./parquet-columns.js";

export const writeOptions = {
  formulaGuard: defaulted(
    flag,
    true,
    "In CSV and TSV, puts `'` before text that a spreadsheet would run as a formula.",
  ),
  vectors: optional(
    oneOf("lists", "columns"),
    "A vector as one column of lists, or as a column for each slot. By default, lists in Parquet and JSON, and columns in CSV and TSV.",
  ),
  ...runOptions,
};

export type WriteOptions = Given<typeof writeOptions>;

export const TABLE_ENDING = /\.(?:(csv|tsv|jsonl|ndjson|json)(\.gz)?|parquet)$/;

const CHUNK_BYTES = 1 << 20;
/** Several times as fast as zlib's default, for files that are a little larger. */
const GZIP_LEVEL = 3;

export async function writeStream(path: string, stream: Readable): Promise<void> {
  // An error is seen when the stream is read, which may be after it has happened.
  stream.on("error", () => undefined);
  try {
    await writeAtomically(path, stream);
  } finally {
    stream.destroy();
  }
}

/** The option of COPY that keeps the slots of the frame's vectors, if any have names. */
function slotsMetadata(frame: Frame): string {
  const named = frame.columnNames.flatMap((name) => {
    const column = frame.column(name);
    const slots = column.kind === "vector" ? column.slots : [];
    return isDeepStrictEqual(slots, unnamedSlots(slots.length)) ? [] : [[name, slots] as const];
  });
  if (named.length === 0) return "";
  const json = JSON.stringify(Object.fromEntries(named));
  return `, KV_METADATA {${literal(SLOTS_KEY)}: encode(${literal(json)})}`;
}

/** Only Parquet can leave out the zeros of a sparse vector, and only if it is not centred. */
function checkLists(frame: Frame, isParquet: boolean): void {
  for (const name of frame.columnNames) {
    const column = frame.column(name);
    if (column.kind !== "vector" || !isWideSparse(column) || (isParquet && !column.shift)) continue;
    const remedy = column.shift ? "write it before it is centred" : "write Parquet";
    throw new DataError(
      `cannot write column ${quote(name)}: it is sparse, and all its ${counted(column.slots.length, "slot")} would be written in every row; ${remedy}, or leave it out`,
      { column: name },
    );
  }
}

async function writeParquet(frame: Frame, path: string, run: RunOptions): Promise<void> {
  const names = frame.columnNames;
  const refuse = (cause: string) => new DataError(`cannot write ${quotePath(path)}: ${cause}`);
  const clash = caseClash(names);
  if (clash) throw refuse(`the columns ${clash} differ only in case; rename one`);
  const cut = names.find((name) => name.includes("\0"));
  if (cut) throw refuse(`the name ${quote(cut)} has a NUL character; rename it`);
  await withScratch(async (scratch) => {
    const written = join(scratch, "table.parquet");
    await Database.use(join(scratch, "spill"), run, async (database) => {
      const rows = await loadForParquet(database, frame, run);
      await database.query(
        `COPY (${rows}) TO ${literal(written)} (FORMAT parquet${slotsMetadata(frame)})`,
      );
    }).catch((error: unknown) => {
      if (!isFromDatabase(error)) throw error;
      const message = `cannot write ${quotePath(path)}: ${gist(messageOf(error))}`;
      throw scratchFailure(error) ?? new FileError(path, message, { cause: error });
    });
    run.signal?.throwIfAborted();
    await writeStream(path, createReadStream(written, { highWaterMark: CHUNK_BYTES }));
  });
}

/** Writes CSV, TSV, JSON lines or Parquet, as the path's extension says. */
export async function write(frame: Frame, path: string, options: WriteOptions = {}): Promise<void> {
  checkFrame("write", frame);
  checkPath("write", path);
  const settings = resolveOptions("write", writeOptions, options);
  settings.signal?.throwIfAborted();
  const ending = TABLE_ENDING.exec(path.toLowerCase());
  if (!ending) {
    throw new OptionError(
      "path",
      `cannot tell a format from ${quotePath(path)}; end it in .csv, .tsv or .jsonl, with or without .gz, or in .parquet`,
    );
  }
  if (frame.columnNames.length === 0)
    throw new DataError(`cannot write ${quotePath(path)}: the frame has no columns`);
  const [, format, gzipped] = ending;
  const hasLists = (settings.vectors ?? (format?.endsWith("sv") ? "columns" : "lists")) === "lists";
  if (hasLists) checkLists(frame, !format);
  else spreadNames(frame, "write", MAX_SLOTS);
  if (!format)
    return writeParquet(
      hasLists ? frame : spreadVectors(frame, "write", MAX_SLOTS),
      path,
      settings,
    );

  const columns = frame.columnNames.map((name) => [name, frame.column(name)] as const);
  const text = format.includes("json")
    ? jsonText(frame, hasLists, settings)
    : csvText(columns, frame.rowCount, settings, {
        delimiter: format === "tsv" ? "\t" : ",",
        formulaGuard: settings.formulaGuard,
        plainDays: true,
        hasLists,
      });
  if (!gzipped) return writeAtomically(path, text);
  const gzip = createGzip({ level: GZIP_LEVEL, chunkSize: CHUNK_BYTES });
  await writeStream(
    path,
    pipeline(text, gzip, () => undefined),
  );
}
