// What passes between the reader and the process that runs SQLite.

import type { Warning } from "../../../core/warning.js";
import type { Spooled } from "../spool.js";

export interface Job {
  /** The database, as a `file:` URI that says how to open it. */
  readonly uri: string;
  readonly sql: string | undefined;
  readonly spoolPath: string;
}

export type Outcome =
  | { readonly kind: "done"; readonly spooled: Spooled; readonly warnings: readonly Warning[] }
  | { readonly kind: "no-driver"; readonly advice: string }
  | { readonly kind: "needs-query"; readonly tables: readonly string[] }
  | { readonly kind: "failed"; readonly code: string; readonly message: string };
