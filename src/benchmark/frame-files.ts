// Hands a frame to another process, exactly and with no parsing. PATH.json lists the columns, and
// gives each typed array as its place in PATH.bin. peer.py reads the same two files.

import { closeSync, openSync, readSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Column } from "../core/frames/columns.js";
import { Frame } from "../core/frames/frame.js";
import { isRecord } from "../core/options.js";
import { writeTogether } from "../core/system/files.js";

/** By NumPy's names. */
const ARRAYS = { float64: Float64Array, float32: Float32Array, int32: Int32Array };
type ArrayName = keyof typeof ARRAYS;

interface Place {
  readonly dtype: ArrayName;
  readonly offset: number;
  readonly count: number;
}

const isPlace = (value: unknown): value is Place => isRecord(value) && "dtype" in value;

export async function writeFrame(frame: Frame, path: string): Promise<void> {
  const pieces: Uint8Array[] = [];
  let offset = 0;
  const columns = frame.columnNames.map((name) => [name, frame.column(name)]);
  const listing = JSON.stringify(columns, (_, value: unknown) => {
    const dtype = Object.entries(ARRAYS).find(([, Type]) => value instanceof Type)?.[0];
    if (!dtype) return value;
    const { buffer, byteOffset, byteLength, length } = value as Float64Array;
    pieces.push(new Uint8Array(buffer, byteOffset, byteLength));
    offset += byteLength;
    return { dtype, offset: offset - byteLength, count: length };
  });
  await writeTogether([
    [`${path}.json`, listing],
    [`${path}.bin`, pieces],
  ]);
}

export async function readFrame(path: string): Promise<Frame> {
  const listing = await readFile(`${path}.json`, "utf8");
  const file = openSync(`${path}.bin`, "r");
  try {
    const columns: [string, Column][] = JSON.parse(listing, (_, value: unknown) =>
      isPlace(value) ? arrayAt(file, value) : value,
    );
    return Frame.of(columns);
  } finally {
    closeSync(file);
  }
}

/** One read cannot fill an array of over 2 GB. */
const MAX_READ_BYTES = 1 << 30;

function arrayAt(file: number, { dtype, offset, count }: Place): ArrayBufferView {
  const array = new ARRAYS[dtype](count);
  for (let done = 0; done < array.byteLength; ) {
    const piece = new Uint8Array(
      array.buffer,
      done,
      Math.min(MAX_READ_BYTES, array.byteLength - done),
    );
    const length = readSync(file, piece, { position: offset + done });
    if (length === 0) throw new Error("the file of rows was cut short");
    done += length;
  }
  return array;
}
