import { isUtf8 } from "node:buffer";
import { DataError, messageOf } from "../core/errors.js";

// JSON.parse rounds long integers, and before Node 21 gives no way to see their digits.

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const STRINGS_AND_NUMBERS = new RegExp(String.raw`${STRING}|-?\d[\d.eE+-]*`, "g");
const STRINGS_AND_MARKS = new RegExp(String.raw`${STRING}|[{}[\],:]`, "g");
const MAY_HAVE_LONG_INTEGER = /:\s*-?\d{16}/;
const LONG_INTEGER = /^-?\d{16,}$/;

/** The text without a byte-order mark, or undefined if it is not UTF-8. */
export function decodeText(bytes: Buffer): string | undefined {
  if (!isUtf8(bytes)) return undefined;
  const text = bytes.toString();
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/**
 * As JSON.parse, but an integer too long for a double is given as its digits, which a category
 * keeps and a number rounds. `what` names the text in the error.
 */
export function parseJson(text: string, what: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    if (!MAY_HAVE_LONG_INTEGER.test(text)) return value;
    return JSON.parse(
      text.replace(STRINGS_AND_NUMBERS, (token) =>
        LONG_INTEGER.test(token) ? `"${token}"` : token,
      ),
    );
  } catch (error) {
    const cause = messageOf(error).replace(/\p{Cc}/gu, " ");
    throw new DataError(`${what} is not JSON: ${cause}`, { cause: error });
  }
}

/** How a valid JSON object spells the value of one of its members. Of repeats, the last counts. */
export function memberText(text: string, name: string): string | undefined {
  let found: string | undefined;
  let depth = 0;
  let previous = "";
  let begin = -1;
  for (const { 0: token, index } of text.matchAll(STRINGS_AND_MARKS)) {
    if (depth === 1 && token === ":" && JSON.parse(previous) === name) begin = index + 1;
    if (depth === 1 && begin >= 0 && (token === "," || token === "}")) {
      // A carriage return between tokens would end the line for some readers.
      found = text.slice(begin, index).trim().replaceAll("\r", "");
      begin = -1;
    }
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    previous = token;
  }
  return found;
}
