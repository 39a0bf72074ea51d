// Unpacks LZ4's frame format. Unlike in Parquet, a block may copy from the blocks before it.

const MAGIC = 0x184d2204;
const FLAGS = { blockChecksum: 16, contentSize: 8, dictionary: 1 };
/** No byte of a block stands for more bytes than this. */
const MAX_RATIO = 255;
/** A shorter run is copied faster by a loop than by a call. */
const LONG_RUN = 32;

interface Block {
  readonly bytes: Uint8Array;
  readonly isStored: boolean;
  /** The most that it can unpack to. */
  readonly bound: number;
}

const damaged = () => new Error("the LZ4 data is not valid");

function blocksOf(frame: Uint8Array): Block[] {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.byteLength);
  if (view.getUint32(0, true) !== MAGIC) throw damaged();
  const flags = view.getUint8(4);
  const largest = 1 << (8 + 2 * ((view.getUint8(5) >> 4) & 7));
  const blocks: Block[] = [];
  let at = 7 + (flags & FLAGS.contentSize ? 8 : 0) + (flags & FLAGS.dictionary ? 4 : 0);
  for (let word = view.getInt32(at, true); word !== 0; word = view.getInt32(at, true)) {
    const [size, isStored] = [word & 0x7fffffff, word < 0];
    const bound = isStored ? size : Math.min(largest, MAX_RATIO * size);
    blocks.push({ bytes: frame.subarray(at + 4, at + 4 + size), isStored, bound });
    at += 4 + size + (flags & FLAGS.blockChecksum ? 4 : 0);
  }
  return blocks;
}

/** Unpacks a block at `start`, and returns where it ends. */
function unpackBlock(block: Uint8Array, output: Uint8Array, start: number): number {
  let [from, to] = [0, start];
  const lengthFrom = (nibble: number) => {
    let length = nibble;
    for (let more = nibble === 15; more; from++) {
      length += block[from] ?? 0;
      more = block[from] === 255;
    }
    return length;
  };
  while (from < block.length) {
    const token = block[from++]!;
    const literals = lengthFrom(token >> 4);
    if (from + literals > block.length || to + literals > output.length) throw damaged();
    if (literals >= LONG_RUN) output.set(block.subarray(from, from + literals), to);
    else for (let at = 0; at < literals; at++) output[to + at] = block[from + at]!;
    from += literals;
    to += literals;
    if (from === block.length) break;
    const distance = block[from++]! | (block[from++]! << 8);
    const end = to + 4 + lengthFrom(token & 15);
    if (distance === 0 || distance > to || end > output.length) throw damaged();
    for (; to < end; to++) output[to] = output[to - distance]!;
  }
  return to;
}

export function unpackLz4(frame: Uint8Array): Uint8Array {
  const blocks = blocksOf(frame);
  const output = new Uint8Array(blocks.reduce((total, { bound }) => total + bound, 0));
  let length = 0;
  for (const { bytes, isStored } of blocks) {
    if (isStored) output.set(bytes, length);
    length = isStored ? length + bytes.length : unpackBlock(bytes, output, length);
  }
  return length < output.length / 2 ? output.slice(0, length) : output.subarray(0, length);
}
