// The reader's seam: whatever a path holds becomes a source of typed batches that can be replayed.

import type { Field } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import type { SourceField } from "../core/stages/pipeline.js";
import type { ReadingRules } from "../core/stages/reading-rules.js";
import { quotePath } from "../core/wording.js";
import type { Portion } from "./raw-table.js";
import type { Request } from "./request.js";

/** What was learnt of a table in reading it. */
export interface Findings {
  /** The kinds that the query saw; empty without one. */
  readonly source: readonly SourceField[];
  readonly rules: ReadingRules;
  /** The request's copies, with any lists among them split. */
  readonly copies?: Request["copies"];
  /** The columns that the format itself says are no features. */
  readonly nonFeatures?: readonly string[];
}

/** What a table holds, if it is too large to read whole. */
export interface Layout {
  readonly rowCount: number;
  /** A plain column is of numbers or booleans, and is quick to read again in batches. */
  readonly fields: readonly (Field & { readonly isPlain: boolean })[];
}

/** What one replay of a source gives. */
export interface Projection extends Pick<Portion, "isBorrowed"> {
  /** By default, all. */
  readonly columns?: readonly string[];
  /** If set, each frame is a whole file, and not a batch. */
  readonly isWhole?: boolean;
}

export interface Source extends Findings {
  /** Set if its numbers would take more than the request's `maxHeldBytes`. */
  readonly layout?: Layout;
  /**
   * Yields the rows in order, in at least one frame. All frames have the same columns and kinds,
   * but each has its own levels. Every call gives the same rows.
   */
  batches(projection?: Projection): AsyncGenerator<Frame>;
}

export interface Table extends Findings {
  readonly frame: Frame;
}

/** How messages refer to what was read. */
export function describeSource(path: string, sql: string | undefined): string {
  return sql ? `the query's result for ${quotePath(path)}` : quotePath(path);
}
