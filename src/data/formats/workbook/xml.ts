import { codeOf, DataError } from "../../../core/errors.js";
import { quote } from "../../../core/wording.js";
import { damagedZip } from "../../files/zip-archive.js";

/** The parser holds the text between two tags whole. Excel's cells end at 32,767 characters. */
const LONGEST_TEXT = 16e6;

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Element names come without a prefix, so Strict and Transitional files look the same. */
export interface XmlListener {
  open(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
}

export function isTrue(value: string | undefined): boolean {
  return /^\s*(1|true)\s*$/i.test(value ?? "");
}

/** A part begins with a byte order mark or an ASCII character, which tells its encoding. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) return "utf-16be";
  return first === 0xff || second === 0 ? "utf-16le" : "utf-8";
}

async function* decoded(part: string, chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  try {
    for await (const chunk of chunks) {
      decoder ??= new TextDecoder(encodingOf(chunk), { fatal: true });
      yield decoder.decode(chunk, { stream: true });
    }
    if (decoder) yield decoder.decode();
  } catch (error) {
    if (codeOf(error) !== "ERR_ENCODING_INVALID_ENCODED_DATA") throw error;
    throw damagedZip(`${quote(part)} is neither UTF-8 nor UTF-16`);
  }
}

function localName(name: string): string {
  const colon = name.indexOf(":");
  return colon < 0 ? name : name.slice(colon + 1);
}

/** Parses a part, and pauses after each piece so that the caller can write or stop. */
export async function* parseInSteps(
  part: string,
  chunks: AsyncIterable<Buffer>,
  listener: XmlListener,
): AsyncGenerator<void> {
  const { SaxesParser } = await import("saxes");
  const parser = new SaxesParser({ xmlns: false, position: false });
  let skippedDepth = 0;
  let sinceTag = 0;
  const onText = (text: string) => {
    if (skippedDepth === 0) listener.text?.(text);
  };
  parser.on("error", ({ message }) => {
    throw damagedZip(`${quote(part)} is not well-formed XML: ${quote(message)}`);
  });
  parser.on("text", onText);
  parser.on("cdata", onText);
  parser.on("opentag", (tag) => {
    sinceTag = 0;
    const name = localName(tag.name);
    // Extensions reuse the standard's names, and a Choice repeats its Fallback.
    if (skippedDepth > 0 || name === "extLst" || name === "Choice") skippedDepth++;
    else listener.open(name, tag.attributes);
  });
  parser.on("closetag", (tag) => {
    if (skippedDepth > 0) skippedDepth--;
    else listener.close?.(localName(tag.name));
  });
  for await (const piece of decoded(part, chunks)) {
    sinceTag += piece.length;
    if (sinceTag > LONGEST_TEXT)
      throw new DataError(
        `the workbook has a text of over ${LONGEST_TEXT / 1e6} million characters; shorten it`,
      );
    parser.write(piece);
    yield;
  }
  parser.close();
}
