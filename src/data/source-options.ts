import {
  flag,
  type Given,
  integer,
  list,
  oneOf,
  optional,
  satisfying,
  text,
} from "../core/options.js";
import { DATE_ORDERS, DECIMAL_MARKS, isEncoding } from "../core/stages/reading-rules.js";

export const DELIMITERS = [",", "\t", ";", "|", " "] as const;
export const ESCAPES = ['"', "\\"] as const;
const DELIMITER_NAMES: Readonly<Record<string, string>> = { tab: "\t", "\\t": "\t", space: " " };

/** The options that say how a file is laid out and what to make of its rows. Each overrides a guess. */
export const sourceOptions = {
  sql: optional(
    text,
    "A query whose result is read instead. PostgreSQL or SQLite runs its own; any other file is the table `data` in DuckDB.",
  ),
  format: optional(
    oneOf("csv", "json", "libsvm"),
    "Of a text file: csv, json or libsvm. By default, detected.",
  ),
  sheet: optional(
    text,
    "The sheet of a workbook. By default, the first visible one that has values.",
  ),
  encoding: optional(
    satisfying<string>("the name of an encoding, such as windows-1252 or shift_jis", isEncoding),
    "Of a text file without a byte-order mark. By default, UTF-8, or Windows-1252 if that seems to fit.",
  ),
  header: optional(
    flag,
    "Whether the first line of delimited text names the columns. By default, detected.",
  ),
  skip: optional(
    integer(0),
    "Lines to pass over before the header. By default, those that look like a title.",
  ),
  delimiter: optional(
    {
      ...oneOf(...DELIMITERS),
      parse: (given) => (Object.hasOwn(DELIMITER_NAMES, given) ? DELIMITER_NAMES[given] : given),
    },
    "What separates the fields: a comma, tab, semicolon or pipe, or space for runs of them. By default, detected.",
  ),
  quotes: optional(
    flag,
    "Whether a field of delimited text may be in quotes, as by default. If not, a quote is an ordinary letter.",
  ),
  quoteEscape: optional(
    oneOf(...ESCAPES),
    "What comes before a quote within quotes: another, or as Spark writes it a backslash. By default, detected.",
  ),
  decimal: optional(
    oneOf(...DECIMAL_MARKS),
    "The decimal mark: a point or a comma. By default, what the file's numbers show.",
  ),
  dateOrder: optional(
    oneOf(...DATE_ORDERS),
    "For dates such as 01/02/2024: dmy or mdy. By default, what the file's dates show.",
  ),
  missing: optional(
    list(
      satisfying<string>("a string", (value) => typeof value === "string" && !value.includes("\0")),
    ),
    "Values that mean missing in any column, separated by commas. No others are then taken so among categories.",
  ),
  allRows: optional(
    flag,
    "Keeps empty rows, units and notes under the header, and totals and footnotes at the end. A lone JSON object is then one row.",
  ),
};

export type SourceOptions = Given<typeof sourceOptions>;
