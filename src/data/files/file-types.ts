// What a file is on its way in: a part of a path, and then a plain file.

/** One file of a table. */
export interface Part {
  /** The name to use in messages. */
  readonly name: string;
  readonly path: string;
  /** The columns that its folders give, as in `year=2024/`. */
  readonly partition: ReadonlyMap<string, string>;
}

export type FileFormat = "arff" | "arrow" | "csv" | "json" | "libsvm" | "parquet" | "sqlite";

export const SQLITE_MARK = "SQLite format 3\0";

/** A part that is not compressed and, if it is text, is in UTF-8. */
export interface PlainFile extends Part {
  readonly format: FileFormat;
  /**
   * Whether it was a workbook. Its sheet is now separated by commas, with every text in quotes and
   * every typed value without.
   */
  readonly isSheet?: boolean;
  /** The original encoding, if it came from an option or a guess. */
  readonly encoding?: string;
  /** Its size when it was opened. What is appended later is not read. */
  readonly size: number;
  /** The first megabyte. */
  readonly head: Buffer;
  /** A path in the scratch folder that is this part's own. */
  readonly stem: string;
}
