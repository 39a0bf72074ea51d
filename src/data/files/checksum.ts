import zlib from "node:zlib";

let remainders: Int32Array | undefined;

function remainderOf(byte: number): number {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++)
    remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
  return remainder;
}

/** Continues a CRC-32 over more bytes. Node has its own only from 20.15. */
export function continueChecksum(bytes: Buffer, checksum: number): number {
  if (zlib.crc32) return zlib.crc32(bytes, checksum);
  remainders ??= Int32Array.from({ length: 256 }, (_, byte) => remainderOf(byte));
  let state = ~checksum;
  for (let at = 0; at < bytes.length; at++)
    state = remainders[(state ^ bytes[at]!) & 0xff]! ^ (state >>> 8);
  return ~state >>> 0;
}
