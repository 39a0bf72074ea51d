// An ARFF file as lines, and a line as Weka cuts it into tokens.

import { StringDecoder } from "node:string_decoder";
import { DataError } from "../../../core/errors.js";
import type { RunOptions } from "../../../core/running/run.js";
import { grouped } from "../../../core/wording.js";
import { windowsOf } from "../../files/bytes.js";
import type { PlainFile } from "../../files/file-types.js";

/** The tokens that have a meaning when they are not in quotes. */
export const [OPEN, CLOSE, MISSING] = [Symbol("{"), Symbol("}"), Symbol("?")];

export type Token = string | symbol;

const MARKS = new Map([OPEN, CLOSE, MISSING].map((mark) => [mark.description, mark]));
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };
const TOKEN =
  /[\0- ,]*(?:([{}]|[^\0- ,{}'"%][^\0- ,{}%]*)|'([^'\\]*(?:\\.[^'\\]*)*)'|"([^"\\]*(?:\\.[^"\\]*)*)"|%|$)/sy;

export function lineError(line: number, cause: string): DataError {
  return new DataError(`line ${grouped(line)} ${cause}`);
}

export function tokenText(token: Token | undefined): string {
  return (typeof token === "symbol" ? token.description : token) ?? "";
}

function unescaped(text: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|[0-3][0-7]{2}|.)/gs, (_, code: string) => {
    if (code.length === 1) return ESCAPES[code] ?? code;
    const isHex = code[0] === "u";
    return String.fromCharCode(Number.parseInt(code.slice(Number(isHex)), isHex ? 16 : 8));
  });
}

/** Commas and spaces both separate tokens, and `%` begins a comment. */
export function tokensOf(text: string, line: number): Token[] {
  const tokens: Token[] = [];
  for (TOKEN.lastIndex = 0; ; ) {
    const match = TOKEN.exec(text);
    if (!match)
      throw lineError(
        line,
        "has a quote that is never closed; close it, or write \\n for a line break",
      );
    const [bare, quoted] = [match[1], match[2] ?? match[3]];
    if (bare !== undefined) tokens.push((bare.length === 1 && MARKS.get(bare)) || bare);
    else if (quoted !== undefined) tokens.push(quoted.includes("\\") ? unescaped(quoted) : quoted);
    else return tokens;
  }
}

/** Yields the lines that each window of the file completes. */
export async function* linesOf(file: PlainFile, run: RunOptions): AsyncGenerator<string[]> {
  const decoder = new StringDecoder();
  let rest = "";
  for await (const window of windowsOf(file, 0, run)) {
    // A last carriage return is held back, as a line feed may follow it.
    const lines = (rest + decoder.write(window)).split(/\r?\n|\r(?!$)/);
    rest = lines.pop()!;
    yield lines;
  }
  yield [rest + decoder.end()];
}
