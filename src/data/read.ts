import { join } from "node:path";
import { type Field, isScalar, SCALAR_KINDS, type ScalarKind } from "../core/columns.js";
import { checkPath } from "../core/files.js";
import type { Frame } from "../core/frame.js";
import {
  columnName,
  flag,
  type Given,
  isRecord,
  list,
  oneOf,
  optional,
  resolveOptions,
  satisfying,
  text,
} from "../core/options.js";
import { labelInputs, PipelineModel } from "../core/pipeline.js";
import { announce, type RunOptions, runOptions } from "../core/run.js";
import { Transformer } from "../core/stage.js";

import { listOf } from "../core/wording.js";
import { Database, withScratch } from "./database.js";
import { DELIMITERS } from "./dialect.js";
import { isEncoding, openPlainFile } from "./plain-file.js";
import { type Request, readTable, type Table } from "./reading.js";

/** The options that say how a file is laid out and what to make of its rows. */
export const sourceOptions = {
  encoding: optional(
    satisfying<string>("the name of an encoding, such as windows-1252 or shift_jis", isEncoding),
    "Of a text file without a byte-order mark. By default, UTF-8.",
  ),
  sql: optional(text, "A DuckDB query whose result is read instead. The file is the table `data`."),
  header: optional(
    flag,
    "Whether the first line of delimited text names the columns. By default, detected.",
  ),
  delimiter: optional(
    {
      ...oneOf(...DELIMITERS),
      parse: (given) => (given === "tab" || given === "\\t" ? "\t" : given),
    },
    "What separates the fields of delimited text. By default, detected.",
  ),
};

export const readOptions = {
  ...sourceOptions,
  model: optional(
    satisfying<Transformer>("a fitted model", (value) => value instanceof Transformer),
    "Reads this model's inputs and label as they were read in training. Use it for rows to predict.",
  ),
  columns: optional(list(columnName), "The columns to read. By default, all."),
  kinds: optional(
    satisfying<Readonly<Record<string, ScalarKind>>>(
      `an object that maps column names to ${listOf(SCALAR_KINDS)}`,
      (value) => isRecord(value) && Object.values(value).every(oneOf(...SCALAR_KINDS).accepts),
    ),
    "Kinds to use instead of inferred ones. A value that does not fit is an error.",
  ),
  ...runOptions,
};

export type SourceOptions = Given<typeof sourceOptions>;
export type ReadOptions = Given<typeof readOptions>;

export function scalarFields(fields: readonly Field[]): Field<ScalarKind>[] {
  return fields.filter(isScalar).map(({ name, kind }) => ({ name, kind }));
}

export async function readRequested(
  path: string,
  request: Request,
  run: RunOptions,
): Promise<Table> {
  run.signal?.throwIfAborted();
  announce(run, "read");
  return withScratch(async (scratch) => {
    const file = await openPlainFile(path, scratch, request.encoding, run);
    return Database.use(join(scratch, "spill"), run, (database) =>
      readTable(database, path, file, request),
    );
  });
}

/** Reads CSV, TSV, JSON, JSON lines or Parquet, plain or gzipped. */
export async function read(path: string, options: ReadOptions = {}): Promise<Frame> {
  checkPath("read", path);
  const settings = resolveOptions("read", readOptions, options);
  const { model, columns = [], kinds = {} } = settings;
  const inputs = scalarFields(model?.inputs ?? []);
  const label = scalarFields(model ? labelInputs(model) : []);
  const source = model instanceof PipelineModel ? model.state.source : undefined;
  const request = {
    ...settings,
    required: [...inputs.map(({ name }) => name), ...columns, ...Object.keys(kinds)],
    kinds: new Map([
      ...[...label, ...inputs].map(({ name, kind }) => [name, kind] as const),
      ...Object.entries(kinds),
    ]),
    source: source ?? [...label, ...inputs],
  };
  return (await readRequested(path, request, settings)).frame;
}
