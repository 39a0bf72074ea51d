import type { RunOptions } from "../../core/running/run.js";
import type { Database } from "../duckdb/database.js";
import type { Share } from "../ranks/shares.js";
import type { Request } from "../request.js";

/** What a format is given, besides its files, to open a table. */
export interface Opening {
  readonly request: Request;
  /** Column names that the caller will ask for. */
  readonly expected: readonly string[];
  /** Set if only this rank's range of the rows is wanted. A format may ignore it. */
  readonly cut?: Share;
  /** Set after `NeedsSecondLook`. */
  readonly isSecondLook: boolean;
  /** A folder that lasts as long as the table. */
  readonly scratch: string;
  /** Opens DuckDB, once. It is closed with the table. */
  database(): Promise<Database>;
  readonly run: RunOptions;
}
