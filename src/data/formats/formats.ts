import type { FileFormat, PlainFile } from "../files/file-types.js";
import type { RawTable } from "../raw-table.js";
import { openDelimited } from "./delimited/table.js";
import type { Opening } from "./format.js";

type Opener = (files: readonly PlainFile[], opening: Opening) => Promise<RawTable>;

/** Most are loaded on first use. LibSVM is not here, as its kinds are fixed, and it gives frames itself. */
export const OPENERS: Readonly<Record<Exclude<FileFormat, "libsvm">, Opener>> = {
  arff: async (files, opening) => (await import("./arff/table.js")).openArff(files, opening),
  arrow: async (files, opening) => (await import("./arrow/table.js")).openArrow(files, opening),
  csv: openDelimited,
  json: async (files, opening) => (await import("./json/table.js")).openJson(files, opening),
  parquet: async (files, opening) =>
    (await import("./parquet/table.js")).openParquet(files, opening),
  sqlite: async (files, opening) => (await import("./sqlite/table.js")).openSqlite(files, opening),
};
