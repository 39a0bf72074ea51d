import { open } from "node:fs/promises";
import { availableMemory, checkMemory } from "../../../core/system/memory.js";
import { counted } from "../../../core/wording.js";
import type { PlainFile } from "../../files/file-types.js";
import { TABLE_REMEDY } from "../../read-errors.js";
import type { Dialect } from "./dialect.js";

const MIN_CELL_BYTES = 4;
const WINDOWS = 64;
const WINDOW_BYTES = 1 << 16;

function occurrences(bytes: Uint8Array, character: string): number {
  const code = character.charCodeAt(0);
  return bytes.reduce((count, byte) => count + Number(byte === code), 0);
}

/**
 * Estimates the row count from windows spread through the file. Quoted text may hold line ends or
 * delimiters, so the lower estimate is used.
 */
async function estimateRows(path: string, size: number, windows: number, dialect: Dialect) {
  const file = await open(path);
  try {
    const buffer = Buffer.alloc(WINDOW_BYTES);
    let [rows, seen] = [0, 0];
    for (let index = 0; index < windows; index++) {
      const position = Math.floor((size * index) / windows);
      const { bytesRead } = await file.read({ buffer, position });
      const bytes = buffer.subarray(0, bytesRead);
      const separators = dialect.first.fields.length - 1;
      rows += Math.min(
        occurrences(bytes, "\n"),
        separators > 0 ? occurrences(bytes, dialect.delimiter) / separators : Infinity,
      );
      seen += bytesRead;
    }
    return (rows * size) / Math.max(1, seen);
  } finally {
    await file.close();
  }
}

/** Refuses delimited text that plainly cannot become a frame, before it is parsed. */
export async function refuseOversized(
  files: readonly PlainFile[],
  dialect: Dialect,
  columns: number,
): Promise<void> {
  const sizes = files.map(({ size }) => size);
  const total = sizes.reduce((sum, size) => sum + size, 0);
  // A cell takes a byte of the file at least.
  if (MIN_CELL_BYTES * total <= availableMemory()) return;
  let rows = 0;
  for (const [index, size] of sizes.entries())
    rows += await estimateRows(
      files[index]!.path,
      size,
      Math.ceil((WINDOWS * size) / total),
      dialect,
    );
  checkMemory(
    MIN_CELL_BYTES * rows * columns,
    `a table of about ${counted(Number(rows.toPrecision(2)), "row")} and ${counted(columns, "column")}`,
    TABLE_REMEDY,
  );
}
