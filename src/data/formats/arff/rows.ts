import { counted, quote } from "../../../core/wording.js";
import { endsInWeight } from "./header.js";
import { CLOSE, lineError, OPEN, type Token, tokenText } from "./lines.js";

function sparseValues(
  tokens: readonly Token[],
  width: number,
  line: number,
): (Token | undefined)[] {
  if (tokens.indexOf(CLOSE) !== tokens.length - 1 || tokens.length % 2 !== 0)
    throw lineError(line, "is not a whole sparse row; write it as {index value, index value}");
  const values = new Array<Token | undefined>(width);
  for (let at = 1; at < tokens.length - 1; at += 2) {
    const index = tokenText(tokens[at]);
    if (!/^\d+$/.test(index) || Number(index) >= width)
      throw lineError(
        line,
        `has the index ${quote(index)}; use 0 to ${width - 1}, one for each attribute`,
      );
    if (values[Number(index)] !== undefined)
      throw lineError(line, `has the index ${index} twice; remove one`);
    values[Number(index)] = tokens[at + 1];
  }
  return values;
}

/** A row's `width` values, and then its weight. What a sparse row leaves out is undefined. */
export function rowValues(tokens: Token[], width: number, line: number): (Token | undefined)[] {
  const weight = endsInWeight(tokens) ? tokens.splice(-3)[1] : "1";
  const values = tokens[0] === OPEN ? sparseValues(tokens, width, line) : tokens;
  if (values.length !== width)
    throw lineError(
      line,
      `has ${counted(values.length, "value")}, but the header has ${counted(width, "attribute")}; write ? for a missing value, and quote one that has spaces or commas`,
    );
  values.push(weight!);
  return values;
}
