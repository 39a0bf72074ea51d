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

/** A table, or the query that makes it, cannot be used as it is. */
export class DataError extends FiresteelError {
  readonly column: string | undefined;
  /** Counted from 1, not including a header. */
  readonly row: number | undefined;

  constructor(message: string, details: DataErrorDetails = {}) {
    super(details.code ?? "invalid-data", message, details);
    this.column = details.column;
    this.row = details.row;
  }
}

/** An error about a batch's row, as one about the whole table, in which so many rows come before. */
export function countedFrom(earlierRows: number, error: unknown): unknown {
  if (!(error instanceof DataError) || error.row === undefined || earlierRows === 0) return error;
  const [column, row] = [error.column, earlierRows + error.row];
  return new DataError(error.message.replace(new RegExp(`\\brow ${error.row}\\b`), `row ${row}`), {
    column,
    row,
  });
}

/** A file cannot be opened or written. */
export class FileError extends FiresteelError {
  readonly path: string;

  constructor(path: string, message: string, options?: ErrorOptions) {
    super("file-access", message, options);
    this.path = path;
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
