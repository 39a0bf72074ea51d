import { isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { codeOf, DataError } from "../../core/errors.js";
import { optionText } from "../../core/option-text.js";
import { quote } from "../../core/wording.js";
import { looksLikeArff } from "../formats/arff/header.js";
import type { Opening } from "../formats/format.js";
import { looksLikeLibsvm } from "../formats/libsvm/frames.js";
import { readRange } from "./bytes.js";
import { guessEncoding, isUtf8File, markedEncoding } from "./encodings.js";
import { type FileFormat, type Part, type PlainFile, SQLITE_MARK } from "./file-types.js";
import { hasMark, otherFormat } from "./other-formats.js";
import { unzipTable, zipContent } from "./zip.js";

const HEAD_BYTES = 1 << 20;
/** A text's format is told from this much of it. */
const GLANCE_BYTES = 1 << 16;

/** The formats that are no text, by their first bytes. */
const BINARY: Readonly<Record<string, FileFormat>> = {
  PAR1: "parquet",
  [SQLITE_MARK]: "sqlite",
  ARROW1: "arrow",
  "\xff\xff\xff\xff": "arrow",
};

async function glanceAt(path: string): Promise<Pick<PlainFile, "path" | "size" | "head">> {
  const { size } = await stat(path);
  return { path, size, head: await readRange(path, 0, Math.min(size, HEAD_BYTES)) };
}

type Conversion = (source: AsyncIterable<Buffer>) => AsyncIterable<string>;

function decoding(encoding: string): Conversion {
  return async function* (source) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    let line = 1;
    try {
      for await (const chunk of source) {
        const text = decoder.decode(chunk, { stream: true });
        for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) line++;
        yield text;
      }
      yield decoder.decode();
    } catch (error) {
      if (codeOf(error) !== "ERR_ENCODING_INVALID_ENCODED_DATA") throw error;
      throw new DataError(
        `it is not in ${encoding}${line > 1 ? `, somewhere after line ${line}` : ""}`,
      );
    }
  };
}

/** Text whose first characters open a JSON object, or an array that is not a bracketed header. */
function looksLikeJson(text: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*[{[\]])/.test(text);
}

function formatOf(name: string, text: string): FileFormat {
  if (looksLikeArff(text)) return "arff";
  if (looksLikeJson(text) || /\.(json|jsonl|ndjson)(\.gz)?$/i.test(name)) return "json";
  return looksLikeLibsvm(text) ? "libsvm" : "csv";
}

function checkIsText(head: Buffer): void {
  const zero = head.indexOf(0);
  if (zero < 0) return;
  const line = head.toString("latin1", 0, zero).split("\n").length;
  throw new DataError(
    `it is not CSV, JSON, Parquet, a workbook or another format that is read, or else it is damaged: line ${line} has a NUL byte`,
  );
}

/** The encoding of text that has no mark, unless it is UTF-8. */
async function chooseEncoding(
  file: Pick<PlainFile, "path" | "size" | "head">,
  { request: { encoding, trained, warn }, isSecondLook, run }: Opening,
): Promise<string | undefined> {
  if (encoding) return encoding;
  // The addon's parsers check the rest as they go.
  const lines = file.head.subarray(
    0,
    file.head.length < file.size ? file.head.lastIndexOf("\n") + 1 : file.size,
  );
  if (
    isSecondLook ||
    lines.length === 0 ||
    looksLikeArff(file.head.toString("latin1", 0, GLANCE_BYTES))
      ? await isUtf8File(file, run)
      : isUtf8(lines)
  )
    return undefined;
  if (trained?.encoding) return trained.encoding;
  const guess = await guessEncoding(file.path, run);
  const message = `the file is not UTF-8, and was read as ${guess.encoding}, in which line ${guess.line} has ${quote(guess.example)}. If that is wrong, pass ${optionText("encoding")}.`;
  warn({ code: "guessed-encoding", column: null, message });
  return guess.encoding;
}

/** Tells the format from the content, and unpacks the part to paths that begin with `stem` if need be. */
export async function openPlainFile(
  part: Part,
  stem: string,
  opening: Opening,
): Promise<PlainFile> {
  const { request, run } = opening;
  let file = await glanceAt(part.path);
  const startsWith = (bytes: string) => file.head.toString("latin1", 0, bytes.length) === bytes;
  const rewrite = async (step: string, write: (target: string) => Promise<unknown>) => {
    await write(`${stem}.${step}`);
    file = await glanceAt(`${stem}.${step}`);
  };
  const convert = (step: string, conversion: Conversion | NodeJS.ReadWriteStream) =>
    rewrite(step, (target) =>
      pipeline(
        createReadStream(file.path, { highWaterMark: HEAD_BYTES }),
        conversion,
        createWriteStream(target),
        { signal: run.signal },
      ),
    );
  const zipped = async () =>
    startsWith("PK\x03\x04") || startsWith("PK\x05\x06") ? zipContent(file.path) : undefined;
  let { name } = part;
  if ((await zipped()) === "archive")
    await rewrite("unzipped", async (target) => {
      name = await unzipTable(file.path, target, run);
    });
  if (startsWith("\x1f\x8b")) {
    await convert("unpacked", createGunzip({ chunkSize: HEAD_BYTES })).catch((error: unknown) => {
      throw String(codeOf(error)).startsWith("Z_")
        ? new DataError("its gzip data is cut off or damaged")
        : error;
    });
  }
  const binary = Object.keys(BINARY).find((mark) => hasMark(file.head, mark));
  if (binary) return { ...part, ...file, stem, format: BINARY[binary]! };
  const other = otherFormat(file.head, !request.format);
  if (other) throw new DataError(`it is ${other}`);

  const content = await zipped();
  if (content === "archive") throw new DataError("it holds a zip archive; unpack it");
  const isSheet = content === "workbook";
  if (isSheet) {
    const { sheetAsCsv } = await import("../formats/workbook/sheet-as-csv.js");
    await rewrite("sheet", (target) => sheetAsCsv(file.path, target, request, run));
  }
  const marked = markedEncoding(file.head);
  if (!marked && !request.encoding) checkIsText(file.head);
  const encoding = marked || isSheet ? undefined : await chooseEncoding(file, opening);
  if (marked ?? encoding) await convert("decoded", decoding((marked ?? encoding)!));
  const text = file.head.toString("utf8", 0, GLANCE_BYTES);
  if (text.trim() === "" && file.head.toString().trim() === "")
    throw new DataError("the file is empty");
  checkIsText(file.head);
  const format = isSheet ? "csv" : (request.format ?? formatOf(name, text));
  return { ...part, ...file, stem, format, isSheet, encoding };
}
