// The reader's seam: whatever a path holds becomes a source of typed batches that can be replayed.

import type { Frame } from "../core/frames/frame.js";
import type { SourceField } from "../core/stages/pipeline.js";
import type { ReadingRules } from "../core/stages/reading-rules.js";
import { quotePath } from "../core/wording.js";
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

export interface Source extends Findings {
  /**
   * Yields the rows in order, in at least one frame. All frames have the same columns and kinds,
   * but each has its own levels. Every call gives the same frames.
   */
  batches(): AsyncGenerator<Frame>;
}

export interface Table extends Findings {
  readonly frame: Frame;
}

/** How messages refer to what was read. */
export function describeSource(path: string, sql: string | undefined): string {
  return sql ? `the query's result for ${quotePath(path)}` : quotePath(path);
}
