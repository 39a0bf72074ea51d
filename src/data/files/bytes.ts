// Reading a file by position.

import { type FileHandle, open } from "node:fs/promises";
import { DataError } from "../../core/errors.js";
import type { RunOptions } from "../../core/running/run.js";

export const WINDOW_BYTES = 1 << 20;

export function changedWhileRead(): DataError {
  return new DataError(
    "it was cut short or rewritten while it was being read; wait until it is complete, or read a copy",
  );
}

/** Fills the buffer. The caller knows that the file had these bytes when it was opened. */
export async function fill(file: FileHandle, buffer: Buffer, position: number): Promise<Buffer> {
  for (let filled = 0; filled < buffer.length; ) {
    const { bytesRead } = await file.read(
      buffer,
      filled,
      buffer.length - filled,
      position + filled,
    );
    if (bytesRead === 0) throw changedWhileRead();
    filled += bytesRead;
  }
  return buffer;
}

export async function readRange(path: string, start: number, end: number): Promise<Buffer> {
  const file = await open(path);
  return fill(file, Buffer.allocUnsafe(end - start), start).finally(() => file.close());
}

/** The file in pieces, which share one buffer. Each but the first repeats `overlap` bytes. */
export async function* windowsOf(
  { path, size }: { readonly path: string; readonly size: number },
  overlap: number,
  { signal }: RunOptions,
): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(Math.min(size, WINDOW_BYTES + overlap));
    for (let position = 0; position < size; position += WINDOW_BYTES) {
      signal?.throwIfAborted();
      yield await fill(file, buffer.subarray(0, size - position), position);
    }
  } finally {
    await file.close();
  }
}
