import { createHash } from "node:crypto";
import { ModelFileError } from "../core/errors.js";
import { isRecord } from "../core/options.js";
import { checkHeap } from "../core/system/memory.js";
import { checkJsonLimits } from "./file-limits.js";

// Plain data (JSON and typed arrays) as bytes. docs/model-file.md gives the layout.

/** Each version so far only adds to the one before, whose files are read as they are. */
export const FORMAT_VERSION = 4;

const MAGIC = Buffer.from("\x89FIRESTEEL\r\n", "latin1");
const VERSION_AT = MAGIC.length;
const FILE_LENGTH_AT = VERSION_AT + 4;
const JSON_LENGTH_AT = FILE_LENGTH_AT + 8;
const JSON_AT = JSON_LENGTH_AT + 8;
const CHECKSUM_BYTES = 32;
/** Node hashes less than 2 GiB in one call. */
const MAX_AT_ONCE = 2 ** 30;

const ARRAY_TYPES = {
  float64: Float64Array,
  float32: Float32Array,
  int32: Int32Array,
  uint8: Uint8Array,
};

function checksum(parts: readonly Uint8Array[]): Buffer {
  const hash = createHash("sha256");
  for (const part of parts) {
    for (let at = 0; at < part.length; at += MAX_AT_ONCE)
      hash.update(part.subarray(at, at + MAX_AT_ONCE));
  }
  return hash.digest();
}

/** The file's bytes, in parts that borrow the arrays. */
export function pack(content: unknown): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  let offset = 0;
  const json = Buffer.from(
    JSON.stringify(content, (_, value: unknown) => {
      if (!ArrayBuffer.isView(value)) return value;
      const [type] = Object.entries(ARRAY_TYPES).find(([, kind]) => value instanceof kind) ?? [];
      if (!type) throw new TypeError(`a model cannot hold a ${value.constructor.name}`);
      const reference = { $array: type, offset, bytes: value.byteLength };
      arrays.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      offset += value.byteLength;
      return reference;
    }),
  );
  const head = Buffer.alloc(JSON_AT);
  MAGIC.copy(head);
  head.writeUInt32LE(FORMAT_VERSION, VERSION_AT);
  head.writeBigUInt64LE(BigInt(JSON_AT + json.length + offset + CHECKSUM_BYTES), FILE_LENGTH_AT);
  head.writeBigUInt64LE(BigInt(json.length), JSON_LENGTH_AT);
  const parts = [head, json, ...arrays];
  return [...parts, checksum(parts)];
}

function checkEnvelope(file: Buffer): void {
  if (file.length === 0) throw new ModelFileError("it is empty");
  if (!MAGIC.subarray(0, file.length).equals(file.subarray(0, MAGIC.length))) {
    throw new ModelFileError(
      "it is not a Firesteel model; give the model.firesteel file that training wrote",
    );
  }
  const cutOff = (of: string) =>
    new ModelFileError(`it is cut off after ${file.length}${of} bytes; copy it again`);
  if (file.length < JSON_AT) throw cutOff("");
  const version = file.readUInt32LE(VERSION_AT);
  if (version > FORMAT_VERSION) {
    throw new ModelFileError(
      `it has format version ${version}, but this release reads up to ${FORMAT_VERSION}; upgrade Firesteel`,
    );
  }
  const length = file.readBigUInt64LE(FILE_LENGTH_AT);
  if (file.length < length) throw cutOff(` of its ${length}`);
  if (!checksum([file.subarray(0, -CHECKSUM_BYTES)]).equals(file.subarray(-CHECKSUM_BYTES))) {
    throw new ModelFileError("it is damaged, as its checksum does not match; copy it again");
  }
}

export function unpack(file: Buffer): unknown {
  checkEnvelope(file);
  const arraysAt = JSON_AT + Number(file.readBigUInt64LE(JSON_LENGTH_AT));
  const arrays = file.subarray(arraysAt, -CHECKSUM_BYTES);
  const values = checkJsonLimits(file.subarray(JSON_AT, arraysAt));
  // The text, and a word for each of its values.
  checkHeap(arraysAt + 8 * values, "unpacking the model", "train one with fewer features");
  // Arrays follow one another, so a small file cannot unpack into a large one.
  let next = 0;
  return JSON.parse(file.toString("utf8", JSON_AT, arraysAt), (_, value: unknown) => {
    if (!isRecord(value) || !("$array" in value)) return value;
    const { $array: type, offset, bytes } = value;
    const [, kind] = Object.entries(ARRAY_TYPES).find(([name]) => name === type) ?? [];
    if (
      !kind ||
      offset !== next ||
      typeof bytes !== "number" ||
      bytes < 0 ||
      next + bytes > arrays.length ||
      bytes % kind.BYTES_PER_ELEMENT !== 0
    ) {
      throw new RangeError("an array is out of bounds");
    }
    const array = new kind(bytes / kind.BYTES_PER_ELEMENT);
    new Uint8Array(array.buffer).set(arrays.subarray(next, next + bytes));
    next += bytes;
    return array;
  });
}

/** Whether these are the first bytes of a model file. */
export function hasMagic(start: Buffer): boolean {
  return MAGIC.equals(start.subarray(0, MAGIC.length));
}
