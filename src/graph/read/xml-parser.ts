import { SaxesParser } from "saxes";
import { DataError } from "../../core/errors.js";
import { printable } from "../../core/tables/text-table.js";

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface XmlListener {
  open(name: string, attributes: Attributes, line: number): void;
  text(text: string): void;
  close(): void;
}

export function faultAt(line: number, cause: string): DataError {
  return new DataError(`line ${line}: ${cause}`);
}

/** Splits text before each `&` that begins no reference. */
const BARE_AMPERSAND = /(?=&(?![#\w.:-]*(?:;|$)))/;

/** V8 gives a subclass spare fields. Without them, an eighth handler makes the parser a slow dictionary. */
class RoomyParser extends SaxesParser {}

/** Strict XML. The parser reads no DTD and opens no file, so only XML's five entities exist. */
export async function parseXml(
  pieces: AsyncIterable<string>,
  listener: XmlListener,
): Promise<void> {
  const parser = new RoomyParser();
  const opened: { name: string; line: number }[] = [];
  let closed: (typeof opened)[number] | undefined;
  let tagLine = 1;
  // The parser reads on from a bare ampersand to the next semicolon, which may be far below.
  let ampersandLine: number | undefined;
  const allowAmpersand = () => {
    ampersandLine = undefined;
  };

  parser.on("error", ({ message }) => {
    if (ampersandLine) throw faultAt(ampersandLine, "an & must be written as &amp;");
    const cause = printable(message.replace(/^\d+:\d+: |\.$/g, ""), 120);
    const last = opened.at(-1);
    if (cause.startsWith("unclosed tag") && last)
      throw faultAt(parser.line, `the file ends within <${last.name}> of line ${last.line}`);
    if (cause === "unexpected close tag" && closed)
      throw faultAt(
        parser.line,
        `an end tag does not match <${closed.name}> of line ${closed.line}`,
      );
    throw faultAt(parser.line, `it is not well-formed XML (${cause})`);
  });
  parser.on("doctype", (text) => {
    allowAmpersand();
    const at = text.indexOf("<!ENTITY");
    if (at < 0) return;
    const line = parser.line - text.slice(at).split("\n").length + 1;
    throw faultAt(line, "it declares an entity, and those are never expanded; write its text out");
  });
  parser.on("comment", allowAmpersand);
  parser.on("processinginstruction", allowAmpersand);
  parser.on("cdata", (text) => {
    allowAmpersand();
    listener.text(text);
  });
  parser.on("text", (text) => listener.text(text));
  parser.on("opentagstart", () => {
    // The character after the name has been read, and may have been a line break.
    tagLine = parser.line - Number(parser.column === 0);
  });
  parser.on("opentag", ({ name, attributes }) => {
    opened.push({ name, line: tagLine });
    listener.open(name, attributes, tagLine);
  });
  parser.on("closetag", () => {
    closed = opened.pop();
    listener.close();
  });

  for await (const piece of pieces) {
    for (const part of piece.split(BARE_AMPERSAND)) {
      if (part.startsWith("&") && part.search(BARE_AMPERSAND) === 0) ampersandLine ??= parser.line;
      parser.write(part);
    }
  }
  parser.close();
}
