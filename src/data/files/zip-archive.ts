import { isUtf8 } from "node:buffer";
import { type FileHandle, open } from "node:fs/promises";
import { pipeline } from "node:stream";
import { createInflateRaw } from "node:zlib";
import { codeOf, DataError, FiresteelError, messageOf } from "../../core/errors.js";
import type { RunOptions } from "../../core/running/run.js";
import { quote } from "../../core/wording.js";
import { continueChecksum } from "./checksum.js";

const CHUNK_BYTES = 1 << 18;
const END_MARK = Buffer.from("PK\x05\x06", "latin1");
const END_BYTES = 22;
const LONGEST_COMMENT = 0xffff;
const STORED = 0;
const DEFLATED = 8;
const OTHER_METHODS: Readonly<Record<number, string>> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "zstd",
  95: "xz",
  98: "PPMd",
};

export interface ZipEntry {
  /** With forward slashes. It is never used as a path. */
  readonly name: string;
  /** The unpacked bytes, which fail if they are not those that were packed. */
  bytes(run: RunOptions): AsyncGenerator<Buffer>;
}

export function damagedZip(cause: string): DataError {
  return new DataError(
    `the workbook or zip archive is cut off or damaged (${cause}); copy or save it again`,
  );
}

function encryptedZip(): DataError {
  return new DataError("it is a zip archive with a password; unpack it");
}

/** The errors of the zip library have no code, unlike those of the system. */
function explain(error: unknown): unknown {
  const code = codeOf(error);
  if (error instanceof FiresteelError || (code && !String(code).startsWith("Z_"))) return error;
  const message = messageOf(error);
  if (message.includes("encryption")) return encryptedZip();
  if (message.includes("multi-disk"))
    return new DataError("it is one part of a split zip archive; unpack it");
  return damagedZip(quote(message));
}

/** Downloads sometimes add bytes after the archive's last record, and other readers allow them. */
async function archiveLength(file: FileHandle): Promise<number> {
  const { size } = await file.stat();
  const tail = Buffer.alloc(Math.min(size, END_BYTES + LONGEST_COMMENT));
  await file.read(tail, 0, tail.length, size - tail.length);
  const at = tail.length < END_BYTES ? -1 : tail.lastIndexOf(END_MARK, tail.length - END_BYTES);
  if (at < 0) throw damagedZip("its list of files is missing");
  return Math.min(size, size - tail.length + at + END_BYTES + tail.readUInt16LE(at + 20));
}

async function* rangeOf(file: FileHandle, start: number, length: number): AsyncGenerator<Buffer> {
  for (let done = 0; done < length; ) {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, length - done));
    const { bytesRead } = await file.read(chunk, 0, chunk.length, start + done);
    if (bytesRead === 0) throw damagedZip("it ends too early");
    done += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
}

/** The library finds the entries. Their bytes are read here, as it checks no checksum. */
async function listEntries(file: FileHandle): Promise<ZipEntry[]> {
  const { default: library } = await import("yauzl");
  class Reader extends library.RandomAccessReader {
    override read(
      buffer: Buffer,
      offset: number,
      length: number,
      position: number,
      callback: (error: Error | null, bytesRead?: number) => void,
    ): void {
      file
        .read(buffer, offset, length, Math.min(position, Number.MAX_SAFE_INTEGER))
        .then(({ bytesRead }) => callback(null, bytesRead))
        .catch(callback);
    }
  }
  // When it decodes names, the library refuses those that begin with a slash.
  const options = { autoClose: false, decodeStrings: false, validateEntrySizes: false };
  const length = await archiveLength(file);
  const archive = await library.fromRandomAccessReaderPromise(new Reader(), length, options);
  const entries: ZipEntry[] = [];
  for await (const entry of archive.eachEntry()) {
    const { fileNameRaw, extraFields, compressionMethod: method, compressedSize } = entry;
    if (entry.isEncrypted()) throw encryptedZip();
    // Many writers use UTF-8 without setting its flag.
    const flags = isUtf8(fileNameRaw) ? 0x800 : 0;
    const name = library.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
    const bytes = async function* ({ signal }: RunOptions) {
      if (method !== STORED && method !== DEFLATED)
        throw new DataError(
          `it is a zip archive packed with ${OTHER_METHODS[method] ?? `method ${method}`}; unpack it`,
        );
      let [size, checksum] = [0, 0];
      try {
        const header = await archive.readLocalFileHeaderPromise(entry, { minimal: true });
        const packed = rangeOf(file, header.fileDataStart, compressedSize);
        const chunks: AsyncIterable<Buffer> =
          method === STORED || compressedSize === 0
            ? packed
            : pipeline(packed, createInflateRaw({ chunkSize: CHUNK_BYTES }), () => undefined);
        for await (const chunk of chunks) {
          size += chunk.length;
          if (size > entry.uncompressedSize || signal?.aborted) break;
          checksum = continueChecksum(chunk, checksum);
          yield chunk;
        }
      } catch (error) {
        throw explain(error);
      }
      signal?.throwIfAborted();
      if (size !== entry.uncompressedSize) throw damagedZip(`${quote(name)} has the wrong size`);
      if (checksum !== entry.crc32) throw damagedZip(`${quote(name)} has the wrong checksum`);
    };
    if (!name.endsWith("/")) entries.push({ name, bytes });
  }
  return entries;
}

/** Calls `work` with the archive's files, which can be read until it ends. */
export async function withZip<Result>(
  path: string,
  work: (entries: readonly ZipEntry[]) => Promise<Result>,
): Promise<Result> {
  const file = await open(path);
  try {
    const entries = await listEntries(file).catch((error: unknown) => {
      throw explain(error);
    });
    return await work(entries);
  } finally {
    await file.close();
  }
}
