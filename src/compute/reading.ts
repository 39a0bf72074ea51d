// The arguments and results of the addon's parsers; native/binding/reading.cpp reads them.

/** Columns that grow as blocks of text are parsed. */
export type NativeColumns = object;

/** What a column's cells are parsed as, in the order of the addon's codes. */
export const EXPECTATIONS = ["text", "point", "comma", "date"] as const;

/** What a parser counts, in the addon's order. */
export const REMARKS = [
  "rows",
  "emptyRows",
  "repeatedHeaders",
  "strayQuotes",
  "manyLines",
  "swallowedRows",
] as const;

export interface Separators {
  /** A space stands for runs of spaces and tabs. */
  readonly delimiter: string;
  /** It is empty if quotes are ordinary letters. */
  readonly quoteEscape: string;
}

export interface BlockJob {
  readonly columns: NativeColumns;
  /** Text that begins with a record. Unless it `isLast`, it may end within one. */
  readonly bytes: Uint8Array;
  readonly isLast: boolean;
  /** How much more text is likely to follow before the columns are taken. */
  readonly laterBytes: number;
  readonly expectations: Uint8Array;
}

export interface DelimitedJob extends BlockJob, Separators {
  /** A record may have from `minFields` to `width` fields, and after those only empty ones. */
  readonly width: number;
  readonly minFields: number;
  readonly maxRecordBytes: number;
  /** A record with these fields is left out. */
  readonly header: readonly { readonly name: string }[];
  readonly keepsEmptyRows: boolean;
  /** If set, a field in quotes is never parsed. */
  readonly isQuotedText: boolean;
  /** Each column's field. */
  readonly fields: Int32Array;
}

export interface JsonJob extends BlockJob {
  /** Each column's key. */
  readonly keys: readonly { readonly name: string }[];
  /** Whether to return the keys that are met. */
  readonly listsKeys: boolean;
}

export interface ParseProgress {
  /** The offset after the last whole record, and the lines before it. */
  readonly end: number;
  readonly lines: number;
  /** What is wrong with the record at `end`. */
  readonly fault?: "long" | "unclosed" | "syntax" | `${"more" | "fewer"}${"" | "-stray"}`;
  /** For each of the `REMARKS`, how often it applied, and the first such line, from 0. */
  readonly tallies: Float64Array;
}

export interface StoredColumn {
  readonly values?: Float64Array;
  /** One text for each shape of value that was parsed. */
  readonly examples?: readonly string[];
  readonly codes?: Int32Array;
  /** The levels end to end, in pieces that hold whole ones, and the length of each level. */
  readonly pieces?: readonly string[];
  readonly lengths?: Int32Array;
  /** How many cells are not empty. */
  readonly filled: number;
  /** Whether some of the text was no JSON string. */
  readonly hasLiterals?: true;
}

export interface SplittingJob extends Separators {
  readonly bytes: Uint8Array;
  readonly isLast: boolean;
  /** The most records to return. */
  readonly count: number;
}

export interface SplitRecord {
  /** They are trimmed. */
  readonly fields: readonly string[];
  /** The bytes and lines that it takes. */
  readonly size: number;
  readonly lines: number;
  /** A quote that never closes runs to the end of the text. One that closes early is taken as it stands. */
  readonly fault?: "unclosed" | "stray";
}
