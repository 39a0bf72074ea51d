import type { FileFormat, PlainFile } from "../files/file-types.js";
import type { RawTable } from "../raw-table.js";
import { openArff } from "./arff/table.js";
import { openArrow } from "./arrow/table.js";
import { openDelimited } from "./delimited/table.js";
import type { Opening } from "./format.js";
import { openJson } from "./json/table.js";
import { openParquet } from "./parquet/table.js";

type Opener = (files: readonly PlainFile[], opening: Opening) => Promise<RawTable>;

/** LibSVM is not here, as its kinds are fixed, and it gives frames itself. */
export const OPENERS: Readonly<Record<Exclude<FileFormat, "libsvm">, Opener>> = {
  arff: openArff,
  arrow: openArrow,
  csv: openDelimited,
  json: openJson,
  parquet: openParquet,
  sqlite: async (files, opening) => (await import("./sqlite/table.js")).openSqlite(files, opening),
};
