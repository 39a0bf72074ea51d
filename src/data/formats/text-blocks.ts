// Feeds a range of a text file to one of the addon's parsers, a block at a time.

import { isUtf8 } from "node:buffer";
import { type FileHandle, open } from "node:fs/promises";
import { type Addon, type JobHandle, loadAddon, type RunSettings } from "../../compute/addon.js";
import { runJob } from "../../compute/job.js";
import {
  type BlockJob,
  EXPECTATIONS,
  type ParseProgress,
  REMARKS,
  type StoredColumn,
} from "../../compute/reading.js";
import type { RunOptions } from "../../core/running/run.js";
import { defaultThreads } from "../../core/system/cpu-quota.js";
import { fill } from "../files/bytes.js";
import { NeedsSecondLook } from "../files/second-look.js";
import type { Cells, Expectation, Portion, RawBatch } from "../raw-table.js";

const THREAD_BYTES = 1 << 21;
/** A wide table needs larger blocks, to give each thread some rows. */
const THREAD_BYTES_PER_FIELD = 128;
/** Unless a record is longer than this, the block after it is read while it is being parsed. */
const OVERLAP_BYTES = 1 << 15;

export interface TextRange {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  /** The number of the line at `start`, from 1. */
  readonly firstLine: number;
  readonly fieldCount: number;
  /** About how long a row is. */
  readonly rowBytes: number;
}

export interface BlockParser<Result extends ParseProgress> {
  readonly expectations: readonly Expectation[];
  /** No more than this is read in search of a record's end. */
  readonly maxRecordBytes: number;
  start(addon: Addon, job: BlockJob & { run: RunSettings }): JobHandle<Result>;
  /** Called with what each block gave, if it had no fault. */
  onBlock?(result: Result): void;
  errorFor(fault: NonNullable<ParseProgress["fault"]>, line: number): Error;
}

export type Remark = (typeof REMARKS)[number];

/** What a scan has met so far. */
export class Tallies {
  readonly #found = new Map<Remark, { count: number; line: number }>();

  /** `line` is the one that the scan has reached. */
  constructor(public line: number) {}

  /** How often the remark applied, and the first such line. */
  of(remark: Remark): { count: number; line: number } {
    return this.#found.get(remark) ?? { count: 0, line: 0 };
  }

  add({ tallies, lines }: ParseProgress): void {
    for (const [at, remark] of REMARKS.entries()) {
      const { count, line } = this.of(remark);
      const first = count > 0 ? line : this.line + tallies[2 * at + 1]!;
      this.#found.set(remark, { count: count + tallies[2 * at]!, line: first });
    }
    this.line += lines;
  }
}

/** Reads into two buffers in turn, so that one can be filled while the other is in use. */
class BlockReader {
  readonly #buffers: Buffer[] = [Buffer.alloc(0), Buffer.alloc(0)];
  #ahead: { start: number; bytes: Promise<Buffer> } | undefined;

  constructor(
    private readonly file: FileHandle,
    private readonly end: number,
  ) {}

  #read(start: number, size: number): Promise<Buffer> {
    const length = Math.min(size, this.end - start);
    const buffers = this.#buffers.reverse();
    if (buffers[0]!.length < length) buffers[0] = Buffer.allocUnsafe(length);
    return fill(this.file, buffers[0]!.subarray(0, length), start);
  }

  /** Gives `size` bytes from `position`, or all that are left. They last until the next call. */
  async next(position: number, size: number): Promise<Buffer> {
    const ahead = this.#ahead;
    const early =
      ahead && position >= ahead.start && (await ahead.bytes).subarray(position - ahead.start);
    await this.settle();
    const isEnough = early && early.length >= Math.min(size, this.end - position);
    const bytes = isEnough ? early.subarray(0, size) : await this.#read(position, size);
    const reached = position + bytes.length;
    if (reached < this.end && size >= THREAD_BYTES) {
      const start = reached - OVERLAP_BYTES;
      this.#ahead = { start, bytes: this.#read(start, size + OVERLAP_BYTES) };
      this.#ahead.bytes.catch(() => undefined);
    }
    return bytes;
  }

  /** Waits for the read that is under way, and drops it. */
  async settle(): Promise<void> {
    await this.#ahead?.bytes.catch(() => undefined);
    this.#ahead = undefined;
  }
}

function levelsOf({ pieces = [], lengths = new Int32Array() }: StoredColumn): string[] {
  const levels = new Array<string>(lengths.length);
  let code = 0;
  for (const piece of pieces)
    for (let at = 0; at < piece.length && code < levels.length; at += lengths[code++]!)
      levels[code] = piece.slice(at, at + lengths[code]!);
  return levels;
}

/** `isDeclared` says whether the format has strings, as opposed to text that may be anything. */
function cellsOf(stored: StoredColumn, expectation: Expectation, isDeclared: boolean): Cells {
  const { values, examples, codes, hasLiterals, filled } = stored;
  return {
    typed: values && { kind: expectation === "date" ? "date" : "number", values, examples },
    text: codes && { kind: "category", codes, levels: levelsOf(stored) },
    filled,
    isDeclared: isDeclared && !hasLiterals,
  };
}

function batchBytesOf({ rowBytes, fieldCount }: TextRange, { batchValues, sampleRows }: Portion) {
  const bytes = sampleRows
    ? sampleRows * rowBytes
    : (batchValues ?? Infinity) * Math.min(8, rowBytes / Math.max(1, fieldCount));
  return Math.ceil(Math.max(bytes, rowBytes, 1));
}

/** Parses the range in batches, and counts in `tallies` what it meets. */
export async function* parseRange<Result extends ParseProgress>(
  range: TextRange,
  parser: BlockParser<Result> & { readonly hasStrings?: boolean },
  portion: Portion,
  tallies: Tallies,
  run: RunOptions,
): AsyncGenerator<RawBatch> {
  const { end, fieldCount } = range;
  const addon = await loadAddon(run);
  const expectations = Uint8Array.from(parser.expectations, (one) => EXPECTATIONS.indexOf(one));
  const threadBytes = Math.max(THREAD_BYTES, THREAD_BYTES_PER_FIELD * fieldCount);
  const blockBytes = Math.min(1 << 28, threadBytes * (run.threads ?? defaultThreads()));
  const batchBytes = batchBytesOf(range, portion);
  const file = await open(range.path);
  const reader = new BlockReader(file, end);
  const columns = addon.openColumns({ width: expectations.length });
  let position = range.start;

  /** Parses at least one record, and little beyond `limit`. */
  const parseBlock = async (limit: number) => {
    for (let size = Math.min(blockBytes, limit - position + range.rowBytes); ; size *= 2) {
      const bytes = await reader.next(position, Math.ceil(size));
      const isLast = position + bytes.length === end;
      const laterBytes = Math.max(0, limit - position - bytes.length);
      const job = { columns, bytes, isLast, laterBytes, expectations };
      const start = (_: Addon, settings: RunSettings) =>
        parser.start(addon, { ...job, run: settings });
      const result = await runJob(start, undefined, run, bytes.length);
      const fault = result.end === 0 && bytes.length > parser.maxRecordBytes ? "long" : undefined;
      if (result.fault ?? fault)
        throw parser.errorFor((result.fault ?? fault)!, tallies.line + result.lines);
      if (result.end === 0) continue;
      if (!isUtf8(bytes.subarray(0, result.end))) throw new NeedsSecondLook();
      parser.onBlock?.(result);
      tallies.add(result);
      position += result.end;
      return;
    }
  };

  try {
    do {
      const [first, rowsBefore] = [position, tallies.of("rows").count];
      const limit = Math.min(end, position + batchBytes);
      while (position < limit) await parseBlock(limit);
      const take = (_: Addon, settings: RunSettings) =>
        addon.takeColumns({ columns, run: settings });
      const stored = await runJob(take, undefined, run, position - first);
      yield {
        rowCount: tallies.of("rows").count - rowsBefore,
        cells: stored.map((one, at) =>
          cellsOf(one, parser.expectations[at]!, Boolean(parser.hasStrings)),
        ),
      };
    } while (position < end);
  } finally {
    addon.closeColumns({ columns });
    await reader.settle();
    await file.close();
  }
}
