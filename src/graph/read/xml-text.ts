import { open } from "node:fs/promises";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { codeOf, DataError } from "../../core/errors.js";
import { optionText } from "../../core/option-text.js";
import type { RunOptions } from "../../core/running/run.js";
import { isEncoding } from "../../core/stages/reading-rules.js";
import { fileChunks } from "../../core/system/files.js";
import { quote } from "../../core/wording.js";
import { markedEncoding } from "../../data/files/encodings.js";

async function isGzipped(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(2), 0, 2, 0);
    return buffer.toString("latin1") === "\x1f\x8b";
  } finally {
    await file.close();
  }
}

async function* bytesOf(path: string, { signal }: RunOptions): AsyncGenerator<Buffer> {
  const isPacked = await isGzipped(path);
  const stream = fileChunks(path, {}, signal);
  try {
    yield* isPacked ? pipeline(stream, createGunzip(), () => undefined) : stream;
  } catch (error) {
    if (!String(codeOf(error)).startsWith("Z_")) throw error;
    throw new DataError("its gzip data is cut off or damaged");
  }
}

/** Whether the file opens with a declaration, a comment or a graph format's root. */
export async function looksLikeXml(path: string, run: RunOptions): Promise<boolean> {
  for await (const head of bytesOf(path, run)) {
    const text = new TextDecoder(markedEncoding(head)).decode(head);
    return /^\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|gexf)/.test(text);
  }
  return false;
}

function declaredEncoding(head: Buffer): string {
  const declaration = /^<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)/;
  const name = declaration.exec(head.toString("latin1", 0, 200))?.[1];
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  if (name === undefined || /^utf-?16/i.test(name)) return "utf-8";
  if (isEncoding(name)) return name;
  throw new DataError(
    `line 1 declares the unknown encoding ${quote(name)}; pass ${optionText("encoding")}`,
  );
}

/** The file's text in pieces, by its byte-order mark, else the given encoding, else its declaration. */
export async function* xmlText(
  path: string,
  options: RunOptions & { readonly encoding?: string },
): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let line = 1;
  const breaksIn = (text: string) => text.match(/\r\n?|\n/g)?.length ?? 0;
  const decode = (bytes?: Buffer) => {
    try {
      return decoder?.decode(bytes, { stream: bytes !== undefined }) ?? "";
    } catch {
      const { encoding } = decoder!;
      // The piece may begin in the middle of a sound character.
      const lenient = new TextDecoder(encoding).decode(bytes).replace(/^\ufffd+/, "");
      throw new DataError(
        `line ${line + breaksIn(lenient.split("\ufffd")[0]!)} is not valid ${encoding}; declare the file's encoding, or pass ${optionText("encoding")}`,
      );
    }
  };
  let endedInReturn = false;
  for await (const bytes of bytesOf(path, options)) {
    decoder ??= new TextDecoder(
      markedEncoding(bytes) ?? options.encoding ?? declaredEncoding(bytes),
      { fatal: true },
    );
    const text = decode(bytes);
    line += breaksIn(text) - Number(endedInReturn && text.startsWith("\n"));
    endedInReturn = text.endsWith("\r");
    yield text;
  }
  yield decode();
}
