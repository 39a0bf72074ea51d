import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { FiresteelError } from "../errors.js";
import { counted } from "../wording.js";
import { type ReadText, readText } from "./control-groups.js";
import { tightestLimit } from "./memory-limits.js";

/**
 * Allocations smaller than this are not checked, as asking the system takes longer than making
 * them.
 */
const MIN_CHECKED_BYTES = 2 ** 25;
/** Buffers, threads and libraries may take this much, however small the table is. */
const MIN_WORKING_BYTES = 2 ** 28;

/** Bytes that this process can still get, by the machine, its control groups and its `ulimit`. */
export function availableMemory(read: ReadText = readText): number {
  return tightestLimit(read).room;
}

export function collectGarbage(): void {
  let collect = globalThis.gc;
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("globalThis.gc");
    setFlagsFromString("--no-expose-gc");
  }
  // Arrays are freed in the background, which the second collection waits for.
  collect?.();
  collect?.();
}

function sizeText(bytes: number): string {
  const [unit, size] = bytes >= 1e12 ? ["TB", 1e12] : bytes >= 1e9 ? ["GB", 1e9] : ["MB", 1e6];
  return `${(bytes / size).toLocaleString("en-US", { maximumSignificantDigits: 3 })} ${unit}`;
}

/** What to do about a lack of memory: `remedy`, unless a limit leaves too little for any table. */
export function memoryAdvice(remedy: string, read: ReadText = readText): string {
  const { source, size, room } = tightestLimit(read);
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  if (room + heapUsed + arrayBuffers >= MIN_WORKING_BYTES)
    return source.startsWith("ulimit") ? `${remedy}, or raise ${source}` : remedy;
  const [allowed, left] = [sizeText(size), sizeText(room)];
  if (source === "machine") return `the machine has only ${left} to give, so stop other work on it`;
  if (source === "control group")
    return `the container or control group has only ${left} left of its ${allowed}, so raise its limit`;
  // The C library reserves 64 MB of addresses for each thread that allocates.
  const other = source === "ulimit -v" ? ", or set MALLOC_ARENA_MAX=1" : "";
  return `${source} allows ${allowed}, of which Node and its libraries leave only ${left}, so raise it${other}`;
}

function checkRoom(bytes: number, room: () => number, what: string, remedy: string): void {
  if (bytes < MIN_CHECKED_BYTES || bytes <= room()) return;
  // Garbage from earlier work may be all that is in the way.
  collectGarbage();
  const available = room();
  if (bytes <= available) return;
  throw new FiresteelError(
    "out-of-memory",
    `${what} needs at least ${sizeText(bytes)} of memory, but ${sizeText(available)} is available; ${memoryAdvice(remedy)}`,
  );
}

/**
 * Refuses work that cannot fit, before the system would kill the process for it. `bytes` must be no
 * more than it will take. The message is "<what> needs at least 9 GB of memory, but …; <remedy>".
 */
export function checkMemory(bytes: number, what: string, remedy: string): void {
  checkRoom(bytes, availableMemory, what, remedy);
}

/** The same for objects and strings. Their heap has its own limit, past which Node aborts. */
export function checkHeap(bytes: number, what: string, remedy: string): void {
  checkMemory(bytes, what, remedy);
  const room = () => getHeapStatistics().total_available_size;
  checkRoom(bytes, room, what, `${remedy}, or raise Node's --max-old-space-size`);
}

/** Zeros for `width` numbers in each row, once it is known that they fit. */
export function denseRows(rowCount: number, width: number, noun: string): Float64Array {
  const bytes = 8 * rowCount * width;
  // Scoring one row takes microseconds, so small allocations skip even the building of the message.
  if (bytes >= MIN_CHECKED_BYTES) {
    const what = `holding ${counted(width, noun)} for each of ${counted(rowCount, "row")}`;
    checkMemory(bytes, what, "take fewer rows at a time");
  }
  return new Float64Array(rowCount * width);
}

/**
 * V8, Node, the addon and the dynamic loader report failed allocations only through these messages.
 */
const FAILED_ALLOCATION =
  /^(Array buffer allocation failed|Invalid (typed array|array buffer) length(: \d{10,}|$)|Failed to allocate memory|std::bad_alloc|.*: (failed to map segment from shared object|cannot map zero-fill pages))/;

export function outOfMemory(what: string, cause: unknown): FiresteelError {
  return new FiresteelError(
    "out-of-memory",
    `there is not enough memory for ${what}; ${memoryAdvice("use fewer rows, columns or classes")}`,
    { cause },
  );
}

/** A failed allocation as the `out-of-memory` error, and any other error as it is. */
export function explainAllocation(error: unknown, what: string): unknown {
  const failed = error instanceof Error && FAILED_ALLOCATION.test(error.message);
  return failed ? outOfMemory(what, error) : error;
}
