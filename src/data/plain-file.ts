import { createReadStream, createWriteStream } from "node:fs";
import { open, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { codeOf, DataError, FileError } from "../core/errors.js";
import { fileError } from "../core/files.js";
import type { RunOptions } from "../core/run.js";
import { quotePath } from "../core/wording.js";

const HEAD_BYTES = 1 << 20;

/** A file that DuckDB can read as it is: not compressed and, if it is text, in UTF-8. */
export interface PlainFile {
  readonly path: string;
  readonly format: "parquet" | "json" | "delimited";
  /** The first megabyte, as text. */
  readonly head: string;
  readonly headIsWhole: boolean;
}

async function readHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

type Conversion = (source: AsyncIterable<Buffer>) => AsyncIterable<string>;

function decoding(encoding: string, fatal = false): Conversion {
  return async function* (source) {
    const decoder = new TextDecoder(encoding, { fatal });
    for await (const chunk of source) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  };
}

export function isEncoding(name: unknown): boolean {
  try {
    return typeof name === "string" && Boolean(new TextDecoder(name));
  } catch {
    return false;
  }
}

function startsWith(head: Buffer, bytes: string): boolean {
  return head.toString("latin1", 0, bytes.length) === bytes;
}

/** Text whose first characters open a JSON object, or an array that is not a bracketed header. */
function looksLikeJson(text: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*[{[\]])/.test(text);
}

/** Tells the format from the content, and unpacks the file into `scratch` if need be. */
export async function openPlainFile(
  given: string,
  scratch: string,
  encoding: string | undefined,
  { signal }: RunOptions,
): Promise<PlainFile> {
  const refuse = (cause: string) => new DataError(`cannot read ${quotePath(given)}: ${cause}`);
  let path = resolve(given);
  let head: Buffer;
  const convert = async (name: string, conversion: Conversion | NodeJS.ReadWriteStream) => {
    const target = join(scratch, name);
    await pipeline(
      createReadStream(path, { highWaterMark: HEAD_BYTES }),
      conversion,
      createWriteStream(target),
      { signal },
    );
    path = target;
    return readHead(path);
  };
  try {
    const status = await stat(path);
    if (!status.isFile()) {
      const kind = status.isDirectory() ? "a folder" : "a pipe or a device";
      throw new FileError(
        given,
        `cannot read ${quotePath(given)}: it is ${kind}, and a file is needed`,
      );
    }
    head = await readHead(path);
    if (startsWith(head, "\x1f\x8b"))
      head = await convert("unpacked", createGunzip({ chunkSize: HEAD_BYTES }));
    if (startsWith(head, "\xff\xfe")) head = await convert("decoded", decoding("utf-16le"));
    else if (startsWith(head, "\xfe\xff")) head = await convert("decoded", decoding("utf-16be"));
    else if (startsWith(head, "\xef\xbb\xbf")) head = await convert("decoded", decoding("utf-8"));
    else if (encoding && !startsWith(head, "PAR1") && !startsWith(head, "PK\x03\x04"))
      head = await convert("decoded", decoding(encoding, true));
  } catch (error) {
    signal?.throwIfAborted();
    if (String(codeOf(error)).startsWith("Z_")) throw refuse("its gzip data is cut off or damaged");
    if (codeOf(error) === "ERR_ENCODING_INVALID_ENCODED_DATA")
      throw refuse(`it is not in ${encoding}`);
    throw fileError("read", given, error);
  }

  const headIsWhole = head.length < HEAD_BYTES;
  if (startsWith(head, "PAR1")) return { path, format: "parquet", head: "", headIsWhole };
  if (startsWith(head, "PK\x03\x04"))
    throw refuse("it is a workbook or a zip archive; save the table as CSV");
  const text = head.toString("utf8");
  if (text.trim() === "") throw refuse("the file is empty");
  if (text.includes("\0")) throw refuse("it is not CSV, TSV or JSON in UTF-8, nor Parquet");
  const isJson = looksLikeJson(text) || /\.(json|jsonl|ndjson)(\.gz)?$/i.test(given);
  return { path, format: isJson ? "json" : "delimited", head: text, headIsWhole };
}
