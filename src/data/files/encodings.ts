import { isUtf8 } from "node:buffer";
import { DataError } from "../../core/errors.js";
import { optionText } from "../../core/option-text.js";
import type { RunOptions } from "../../core/running/run.js";
import { fileChunks } from "../../core/system/files.js";
import { quote } from "../../core/wording.js";
import { WINDOW_BYTES, windowsOf } from "./bytes.js";

const WESTERN = "windows-1252";
const CHUNK_BYTES = 1 << 20;
const JUDGED_RUNS = 2000;
/** Other encodings to try, each with the letters that real text in it mostly has. */
const OTHERS: Readonly<Record<string, RegExp>> = {
  shift_jis: /[\p{sc=Hiragana}\u30a0-\u30ff\p{sc=Han}]/gu,
  gb18030: /\p{sc=Han}/gu,
  "euc-kr": /\p{sc=Hangul}/gu,
  "windows-1251": /[а-яё]/gu,
  "windows-1253": /[ά-ώ]/gu,
};

/** Returns the encoding shown by a byte-order mark, or else by zeros in every other byte. */
export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("latin1", 0, 4);
  if (start === "\xff\xfe\0\0" || start === "\0\0\xfe\xff")
    throw new DataError("it is in UTF-32; save it as UTF-8");
  if (start.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (start.startsWith("\xff\xfe")) return "utf-16le";
  if (start.startsWith("\xfe\xff")) return "utf-16be";
  const sample = head.subarray(0, 2000);
  const [even, odd] = [0, 1].map(
    (side) => sample.filter((byte, at) => byte === 0 && at % 2 === side).length,
  );
  if (Math.max(even!, odd!) < sample.length / 8 || Math.min(even!, odd!) > sample.length / 100)
    return undefined;
  return odd! > even! ? "utf-16le" : "utf-16be";
}

/** The file in pieces that end after a byte below 128, so that no character of UTF-8 is cut. */
async function* wholePieces(path: string, { signal }: RunOptions): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of fileChunks(path, { highWaterMark: CHUNK_BYTES }, signal)) {
    const bytes: Buffer = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    // Failing that, before the first byte of a character.
    const end =
      bytes.findLastIndex((byte) => byte < 0x80) + 1 ||
      Math.max(
        0,
        bytes.findLastIndex((byte) => byte >= 0xc0),
      ) ||
      bytes.length;
    yield bytes.subarray(0, end);
    rest = bytes.subarray(end);
  }
  yield rest;
}

/** The longest that a character of UTF-8 can be. */
const CHARACTER_BYTES = 4;

export async function isUtf8File(
  file: { readonly path: string; readonly size: number },
  run: RunOptions,
): Promise<boolean> {
  const nextCharacter = (bytes: Buffer, from: number) => {
    let at = from;
    while (at < from + CHARACTER_BYTES - 1 && (bytes[at] ?? 0) >> 6 === 2) at++;
    return at;
  };
  let start = 0;
  for await (const bytes of windowsOf(file, CHARACTER_BYTES, run)) {
    const end = nextCharacter(bytes, WINDOW_BYTES);
    if (!isUtf8(bytes.subarray(start, end))) return false;
    start = end - WINDOW_BYTES;
  }
  return true;
}

/** Node's own shortcut takes Windows-1252 for Latin-1, unless it is streaming. */
function decoded(bytes: string, encoding: string): string {
  return new TextDecoder(encoding)
    .decode(Buffer.from(`${bytes}\n`, "latin1"), { stream: true })
    .trim();
}

/** What the runs of bytes above 127 are like. Bytes are held as Latin-1. */
async function studyRuns(path: string, run: RunOptions) {
  const found = { valid: 0, western: 0, other: 0, line: 0, words: [] as string[] };
  let lines = 1;
  for await (const piece of wholePieces(path, run)) {
    const text = piece.toString("latin1");
    for (const { 0: bytes, index } of text.matchAll(/[\x80-\xff]+/g)) {
      if (isUtf8(Buffer.from(bytes, "latin1"))) {
        found.valid++;
        continue;
      }
      const [before, after] = [
        text.slice(Math.max(0, index - 12), index),
        text.slice(index + bytes.length, index + bytes.length + 12),
      ];
      const [opening, closing] = [/[a-z]*$/i.exec(before)![0], /^[a-z\x80-\xff]*/i.exec(after)![0]];
      // An accent stands alone or among plain letters; other scripts fill whole words.
      found[
        bytes.length === 1 || (bytes.length <= 3 && opening + closing !== "") ? "western" : "other"
      ]++;
      found.line ||= lines + text.slice(0, index).split("\n").length - 1;
      if (found.words.length < 50) found.words.push(opening + bytes.slice(0, 40) + closing);
      if (found.western + found.other >= JUDGED_RUNS) return found;
    }
    if (!found.line) lines += text.split("\n").length - 1;
  }
  return found;
}

/** For a file that is not UTF-8: the encoding that fits, and a word as it then reads. Otherwise it throws. */
export async function guessEncoding(
  path: string,
  run: RunOptions,
): Promise<{ encoding: string; line: number; example: string }> {
  const { valid, western, other, line, words } = await studyRuns(path, run);
  if (valid > western + other)
    throw new DataError(
      `line ${line} is not valid UTF-8, as the rest is; correct it, or pass ${optionText("encoding")}`,
    );
  if (western >= 4 * other)
    return { encoding: WESTERN, line, example: decoded(words[0]!, WESTERN) };
  const likely = Object.entries(OTHERS).filter(([encoding, letters]) => {
    const text = words
      .map((word) => decoded(word, encoding))
      .join("")
      .replace(/[ -~]/g, "");
    return !text.includes("\ufffd") && (text.match(letters)?.length ?? 0) > text.length / 2;
  });
  const readings = [...likely.map(([encoding]) => encoding), WESTERN].map(
    (encoding) => `${quote(decoded(words[0]!, encoding))} in ${encoding}`,
  );
  throw new DataError(
    `line ${line} is not UTF-8, and could be ${readings.join(", or ")}; say which with ${optionText("encoding")}`,
  );
}
