import { withoutPasswords } from "./passwords.js";

/** The kind of a FiresteelError. */
export type ErrorCode =
  | "invalid-option"
  | "invalid-data"
  | "missing-column"
  | "invalid-query"
  | "file-access"
  | "invalid-model"
  | "export-refused"
  | "export-mismatch"
  | "addon-unavailable"
  | "device-unavailable"
  | "out-of-memory";

/** The base of every error that Firesteel raises on purpose. Its message is one line. */
export class FiresteelError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** An option is unknown, missing or out of range. */
export class OptionError extends FiresteelError {
  readonly option: string;

  constructor(option: string, message: string) {
    super("invalid-option", message);
    this.option = option;
  }
}

interface DataErrorDetails extends ErrorOptions {
  code?: "invalid-data" | "missing-column" | "invalid-query";
  column?: string;
  row?: number;
}

/**
 * A placeholder for the row number in a DataError's message. Quoted user text cannot contain it, as
 * `quote` removes control codes.
 */
export const ROW = "\0row";

/** A table, or the query that makes it, cannot be used as it is. */
export class DataError extends FiresteelError {
  readonly column: string | undefined;
  /** Counted from 1, not including a header. */
  readonly row: number | undefined;

  readonly #template: string;

  constructor(message: string, details: DataErrorDetails = {}) {
    const place = details.row === undefined ? "the row" : `row ${details.row}`;
    super(details.code ?? "invalid-data", message.replaceAll(ROW, place), details);
    this.column = details.column;
    this.row = details.row;
    this.#template = message;
  }

  /** @internal The same error, about the row that has this number in a larger table. */
  atRow(row: number): DataError {
    return new DataError(this.#template, { column: this.column, row });
  }

  /**
   * @internal Returns the same error without a row number in its message, for a caller who gave one
   * row or who reads the `row` field.
   */
  unnumbered(row: number | undefined): DataError {
    const message = this.#template.replaceAll(` in ${ROW}`, "").replaceAll(ROW, "the row");
    return new DataError(message, { column: this.column, row, cause: this });
  }
}

/**
 * Renumbers an error about a row of a batch, given how many rows of the table come before that
 * batch.
 */
export function countedFrom(earlierRows: number, error: unknown): unknown {
  if (!(error instanceof DataError) || error.row === undefined || earlierRows === 0) return error;
  return error.atRow(earlierRows + error.row);
}

/** A file cannot be opened or written. */
export class FileError extends FiresteelError {
  readonly path: string;

  constructor(path: string, message: string, options?: ErrorOptions) {
    super("file-access", message, options);
    this.path = withoutPasswords(path);
  }
}

/** A model file is damaged, foreign, or from a later version. */
export class ModelFileError extends FiresteelError {
  constructor(message: string, options?: ErrorOptions) {
    super("invalid-model", message, options);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or addon error. */
export function codeOf(error: unknown): unknown {
  return typeof error === "object" && error !== null && "code" in error ? error.code : undefined;
}
