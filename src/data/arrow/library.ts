import { DataError, messageOf } from "../../core/errors.js";
import { unpackLz4 } from "./lz4.js";

/** fzstd may return a view of its input, at a place where no wider array can begin. */
const aligned = (bytes: Uint8Array) => (bytes.byteOffset % 8 ? new Uint8Array(bytes) : bytes);

/** Loads apache-arrow, and gives it the codecs that it comes without. */
export async function loadArrow(): Promise<typeof import("apache-arrow")> {
  const [arrow, zstd] = await Promise.all([import("apache-arrow"), import("fzstd")]);
  const codecs = [
    [arrow.CompressionType.LZ4_FRAME, unpackLz4],
    [arrow.CompressionType.ZSTD, (bytes: Uint8Array) => aligned(zstd.decompress(bytes))],
  ] as const;
  for (const [type, decode] of codecs) {
    // The registry is shared with the program that uses us, which may have codecs of its own.
    const known = arrow.compressionRegistry.get(type);
    if (!known?.decode) arrow.compressionRegistry.set(type, { ...known, decode });
  }
  return arrow;
}

/** The error for bytes that apache-arrow has failed on. They may be valid, but newer than it. */
export function undecodable(cause: unknown, otherwise: string): DataError {
  const isNewer = /^Unrecognized /.test(messageOf(cause));
  return new DataError(
    isNewer
      ? "the Arrow data has a type that cannot be decoded, such as a list view, run-end encoding or 128-bit integers; cast it to a plain one"
      : otherwise,
    { cause },
  );
}
