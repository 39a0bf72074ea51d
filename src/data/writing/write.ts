import { createReadStream } from "node:fs";
import { join } from "node:path";
import { pipeline, type Readable } from "node:stream";
import { createGzip } from "node:zlib";
import { DataError, FileError, messageOf, OptionError } from "../../core/errors.js";
import { checkFrame, type Frame } from "../../core/frames/frame.js";
import { defaulted, flag, type Given, resolveOptions } from "../../core/options.js";
import { type RunOptions, runOptions } from "../../core/running/run.js";
import { checkPath, writeAtomically } from "../../core/system/files.js";
import { spreadNames, spreadVectors } from "../../core/tables/spread.js";
import { quote, quotePath } from "../../core/wording.js";
import { Database, identifier, literal } from "../duckdb/database.js";
import { caseClash, loadColumns } from "../duckdb/load-frame.js";
import { withScratch } from "../files/scratch.js";
import { gist, isFromDatabase, scratchFailure } from "../read-errors.js";
import { csvText } from "./csv-text.js";
import { jsonText } from "./json-text.js";

export const writeOptions = {
  formulaGuard: defaulted(
    flag,
    true,
    "In CSV and TSV, puts `'` before text that a spreadsheet would run as a formula.",
  ),
  ...runOptions,
};

export type WriteOptions = Given<typeof writeOptions>;

export const TABLE_ENDING = /\.(?:(csv|tsv|jsonl|ndjson|json)(\.gz)?|parquet)$/;

const MAX_SLOTS = 4096;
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

async function writeParquet(frame: Frame, path: string, run: RunOptions): Promise<void> {
  const names = frame.columnNames;
  const refuse = (cause: string) => new DataError(`cannot write ${quotePath(path)}: ${cause}`);
  const clash = caseClash(names);
  if (clash) throw refuse(`the columns ${clash} differ only in case; rename one`);
  const cut = names.find((name) => name.includes("\0"));
  if (cut) throw refuse(`the name ${quote(cut)} has a NUL character; rename it`);
  const columns = names.map((name) => [name, frame.scalar(name)] as const);
  const fields = names.map((name, index) => `field${index} AS ${identifier(name)}`);
  await withScratch(async (scratch) => {
    const written = join(scratch, "table.parquet");
    await Database.use(join(scratch, "spill"), run, async (database) => {
      await loadColumns(database, "loaded", columns, frame.rowCount, run);
      await database.query(
        `COPY (SELECT ${fields.join(", ")} FROM loaded) TO ${literal(written)} (FORMAT parquet)`,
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

/** Writes CSV, TSV, JSON lines or Parquet, as the path's extension says. A vector becomes a column for each slot. */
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
  const width = spreadNames(frame, "write", MAX_SLOTS).length;
  if (width === 0) throw new DataError(`cannot write ${quotePath(path)}: the frame has no columns`);
  const [, format, gzipped] = ending;
  if (!format) return writeParquet(spreadVectors(frame, "write", MAX_SLOTS), path, settings);

  const columns = frame.columnNames.map((name) => [name, frame.column(name)] as const);
  const text = format.includes("json")
    ? jsonText(frame, width, settings)
    : csvText(columns, frame.rowCount, settings, {
        delimiter: format === "tsv" ? "\t" : ",",
        formulaGuard: settings.formulaGuard,
        plainDays: true,
      });
  if (!gzipped) return writeAtomically(path, text);
  const gzip = createGzip({ level: GZIP_LEVEL, chunkSize: CHUNK_BYTES });
  await writeStream(
    path,
    pipeline(text, gzip, () => undefined),
  );
}
