import { totalmem } from "node:os";
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { groupFolders, type ReadText, readText } from "./control-groups.js";
import { FiresteelError } from "./errors.js";
import { counted } from "./wording.js";

/** Asking the system takes longer than filling less than this. */
const LEAST_CHECKED = 2 ** 25;

/** The number after `name` at the start of a line; NaN if it is absent or "unlimited". */
function entry(text: string | undefined, name: string): number {
  return Number(new RegExp(`^${name}:?\\s+(\\d+)`, "m").exec(text ?? "")?.[1]);
}

/** Of limits that are NaN where there is none. */
function tightest(limits: readonly number[]): number {
  return Math.min(...limits.filter((limit) => !Number.isNaN(limit)));
}

/** A group's usage includes the files that it has cached, which it gives up when pressed. */
function roomInGroups(read: ReadText, swap: number): number[] {
  const room = (prefix: string, limit: string, usage: string) =>
    Number(read(prefix + limit)) - Number(read(prefix + usage));
  const cached = (folder: string, prefix: string) => {
    const counts = read(`${folder}/memory.stat`);
    return entry(counts, `${prefix}active_file`) + entry(counts, `${prefix}inactive_file`) || 0;
  };
  const { version1, version2 } = groupFolders("memory", read);
  return [
    ...version1.map(
      (folder) =>
        tightest([
          room(`${folder}/memory.`, "limit_in_bytes", "usage_in_bytes") + swap,
          room(`${folder}/memory.memsw.`, "limit_in_bytes", "usage_in_bytes"),
        ]) + cached(folder, "total_"),
    ),
    ...version2.map(
      (folder) =>
        room(`${folder}/memory.`, "max", "current") +
        tightest([swap, room(`${folder}/memory.swap.`, "max", "current")]) +
        cached(folder, ""),
    ),
  ];
}

/** Bytes that this process can still get, by the machine, its control groups and its `ulimit`. */
export function availableMemory(read: ReadText = readText): number {
  const machine = read("/proc/meminfo");
  const limits = read("/proc/self/limits");
  const status = read("/proc/self/status");
  const swap = 1024 * entry(machine, "SwapFree") || 0;
  const free = 1024 * entry(machine, "MemAvailable");
  return Math.max(
    0,
    tightest([
      // Other systems count their caches as used, so only the total says what cannot fit.
      Number.isNaN(free) ? totalmem() : free + swap,
      entry(limits, "Max address space") - 1024 * entry(status, "VmSize"),
      entry(limits, "Max data size") - 1024 * entry(status, "VmData"),
      ...roomInGroups(read, swap),
    ]),
  );
}

function collectGarbage(): void {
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

function checkRoom(bytes: number, room: () => number, what: string, remedy: string): void {
  if (bytes < LEAST_CHECKED || bytes <= room()) return;
  // What earlier work left behind may be all that is in the way.
  collectGarbage();
  const available = room();
  if (bytes <= available) return;
  throw new FiresteelError(
    "out-of-memory",
    `${what} needs at least ${sizeText(bytes)} of memory, but ${sizeText(available)} is available; ${remedy}`,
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
  // One row is scored in microseconds, so its message is not even worded.
  if (bytes >= LEAST_CHECKED) {
    const what = `holding ${counted(width, noun)} for each of ${counted(rowCount, "row")}`;
    checkMemory(bytes, what, "take fewer rows at a time");
  }
  return new Float64Array(rowCount * width);
}

/** V8, Node and the addon tell of memory that they cannot get only by these messages. */
const FAILED_ALLOCATION =
  /^(Array buffer allocation failed|Invalid (typed array|array buffer) length(: \d{10,}|$)|Failed to allocate memory|std::bad_alloc)/;

export function outOfMemory(what: string, cause: unknown): FiresteelError {
  return new FiresteelError(
    "out-of-memory",
    `there is not enough memory for ${what}; use fewer rows, columns or classes`,
    { cause },
  );
}

/** A failed allocation as the `out-of-memory` error, and any other error as it is. */
export function explainAllocation(error: unknown, what: string): unknown {
  const failed = error instanceof Error && FAILED_ALLOCATION.test(error.message);
  return failed ? outOfMemory(what, error) : error;
}
