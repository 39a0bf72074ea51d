import { ambientRowCluster, isInCluster } from "../core/cluster/cluster.js";
import { DataError } from "../core/errors.js";
import { type Field, isScalar, SCALAR_KINDS, type ScalarKind } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import {
  columnName,
  type Given,
  isRecord,
  list,
  oneOf,
  optional,
  resolveOptions,
  satisfying,
} from "../core/options.js";
import { type RunOptions, runOptions } from "../core/running/run.js";
import { labelInputs } from "../core/stages/pipeline.js";
import { Transformer } from "../core/stages/stage.js";
import { checkPath } from "../core/system/files.js";
import type { Warning } from "../core/warning.js";
import { listOf } from "../core/wording.js";
import { joinedFrames } from "./cells.js";
import { STANDARD_INPUT } from "./files/parts.js";
import { Reader } from "./open-source.js";
import { readAgreed } from "./ranks/agreed-reading.js";
import type { Request } from "./request.js";
import type { Table } from "./source.js";
import { sourceOptions } from "./source-options.js";
import { trainingOf } from "./training.js";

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
  onWarning: optional(
    satisfying<(warning: Warning) => void>("a function", (value) => typeof value === "function"),
    "Called with `{ code, column, message }` for each guess that changes values.",
  ),
  ...runOptions,
};

export type ReadOptions = Given<typeof readOptions>;

/** Builds the part of a request that reads these columns with their present kinds. */
export function requestFor(fields: readonly Field[]): Pick<Request, "kinds" | "widths"> {
  return {
    kinds: new Map(fields.filter(isScalar).map(({ name, kind }) => [name, kind])),
    widths: new Map(fields.flatMap(({ name, width }) => (width ? [[name, width]] : []))),
  };
}

/** The table in batches of about so many values, or else of whole files. */
export async function* readBatches(
  path: string,
  request: Request,
  batchValues: number | undefined,
  run: RunOptions,
): AsyncGenerator<Table> {
  const reader = new Reader(path, request, batchValues, run);
  try {
    const opened = await reader.open();
    if (!opened) return;
    const { batches, ...findings } = opened;
    for await (const frame of batches()) yield { ...findings, frame };
  } finally {
    await reader.close();
  }
}

/** The whole table, or nothing if the request is for a rank's share that has no file. */
export async function readWhole(
  path: string,
  request: Request,
  run: RunOptions,
): Promise<Table | undefined> {
  const tables: Table[] = [];
  for await (const table of readBatches(path, request, undefined, run)) tables.push(table);
  if (tables.length === 0 || (tables.length === 1 && !request.share)) return tables[0];
  return { ...tables[0]!, frame: joinedFrames(tables.map(({ frame }) => frame)) };
}

export async function readRequested(
  path: string,
  request: Request,
  run: RunOptions,
): Promise<Table> {
  const readOwn = (localRequest: Request) => readWhole(path, localRequest, run);
  const cluster = ambientRowCluster();
  if (isInCluster() && path === STANDARD_INPUT)
    throw new DataError("standard input reaches only one rank; give a path that all can read");
  return cluster.isShared ? readAgreed(cluster, request, readOwn) : (await readOwn(request))!;
}

/** The request that `read` makes for these options. */
export function requestOf(options: ReadOptions): Request & RunOptions {
  const settings = resolveOptions("read", readOptions, options);
  const { model, columns = [], kinds = {}, onWarning = () => undefined } = settings;
  const [inputs, label] = model ? [model.inputs, labelInputs(model)] : [[], []];
  const known = requestFor([...label, ...inputs]);
  const { source, reading, vocabularies } = model ? trainingOf(model) : {};
  return {
    ...settings,
    required: [
      ...inputs.filter(isScalar).map(({ name }) => name),
      ...columns,
      ...Object.keys(kinds),
    ],
    kinds: new Map([...known.kinds, ...Object.entries(kinds)]),
    widths: known.widths,
    vocabularies,
    indexed: reading?.absentEntries && { inputs, label: label[0]?.name ?? "label" },
    source: source ?? [...known.kinds].map(([name, kind]) => ({ name, kind })),
    trained: reading,
    warn: onWarning,
  };
}

/** Reads a table from a file, a folder or pattern of parts, or with "-" standard input. */
export async function read(path: string, options: ReadOptions = {}): Promise<Frame> {
  const request = requestOf(options);
  return (await readRequested(checkPath("read", path), request, request)).frame;
}
