import { DataError } from "../../../core/errors.js";
import type { RunOptions } from "../../../core/running/run.js";
import { quote } from "../../../core/wording.js";
import type { PlainFile } from "../../files/file-types.js";
import { type Attribute, attributeOf } from "./attributes.js";
import { CLOSE, lineError, linesOf, OPEN, type Token, tokensOf, tokenText } from "./lines.js";

export interface Header {
  readonly attributes: readonly Attribute[];
  /** The line of `@data`. */
  readonly lastLine: number;
  /** Whether any row ends in a weight. */
  readonly hasWeights: boolean;
}

/** Whether the first line that is no comment names a relation. */
export function looksLikeArff(text: string): boolean {
  return /^\s*@relation(\s|$)/i.test(/^[ \t]*[^%\s].*/m.exec(text)?.[0] ?? "");
}

/** A weight is one token in braces, after the values of a dense or a sparse row. */
export function endsInWeight(tokens: readonly Token[]): boolean {
  return tokens.length > 3 && tokens.at(-3) === OPEN && tokens.at(-1) === CLOSE;
}

/** The header does not declare weights, so the rows too are searched, up to the first. */
export async function readHeader(file: PlainFile, run: RunOptions): Promise<Header> {
  const attributes: Attribute[] = [];
  let [line, lastLine] = [0, 0];
  for await (const lines of linesOf(file, run)) {
    for (const text of lines) {
      line++;
      if (lastLine) {
        if (text.lastIndexOf("{") > 0 && endsInWeight(tokensOf(text, line)))
          return { attributes, lastLine, hasWeights: true };
        continue;
      }
      const [first, ...rest] = tokensOf(text, line);
      const keyword = tokenText(first).toLowerCase();
      if (keyword === "@attribute") attributes.push(attributeOf(rest, line));
      else if (keyword === "@data" && attributes.length > 0) lastLine = line;
      else if (first !== undefined && keyword !== "@relation")
        throw lineError(
          line,
          `begins with ${quote(tokenText(first))}; an ARFF header has @attribute lines and then @data, and a comment begins with %`,
        );
    }
  }
  if (!lastLine) throw new DataError("its ARFF header has no @data line; add one before the rows");
  return { attributes, lastLine, hasWeights: false };
}
