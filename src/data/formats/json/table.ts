import { stat, writeFile } from "node:fs/promises";
import type { ParseProgress } from "../../../compute/reading.js";
import { DataError } from "../../../core/errors.js";
import { inChunks, type RunOptions } from "../../../core/running/run.js";
import { checkMemory } from "../../../core/system/memory.js";
import { counted } from "../../../core/wording.js";
import { checkColumnCount } from "../../column-names.js";
import { readRange } from "../../files/bytes.js";
import type { PlainFile } from "../../files/file-types.js";
import type { Expectation, RawTable } from "../../raw-table.js";
import { TABLE_REMEDY } from "../../read-errors.js";
import type { Opening } from "../format.js";
import { joinedParts, openEach } from "../joined-parts.js";
import { type BlockParser, parseRange, Tallies, type TextRange } from "../text-blocks.js";
import { rowsOfDocument } from "./documents.js";

/** A document is held as one string, which cannot be much longer. */
const MAX_DOCUMENT_BYTES = 500e6;
const TAIL_BYTES = 1 << 12;

type Span = Pick<TextRange, "path" | "start" | "end" | "firstLine">;

/** Where a file's objects are, and what a first pass found in them. */
interface Outline extends Span {
  readonly keys: readonly string[];
  readonly rowCount: number;
}

function faultError(fault: NonNullable<ParseProgress["fault"]>, line: number): DataError {
  if (fault === "long")
    return new DataError(`the JSON value in line ${line} is over 500 MB; save one object a line`);
  const cause = fault === "unclosed" ? "is cut off" : "is no valid JSON object";
  return new DataError(
    `it is not a JSON array of objects, nor one object a line: what begins in line ${line} ${cause}`,
  );
}

function parserFor(columns: ReadonlyMap<string, Expectation>, found?: Set<string>) {
  const keys = [...columns.keys()].map((name) => ({ name }));
  const parser: BlockParser<ParseProgress & { readonly keys: readonly string[] }> = {
    expectations: [...columns.values()],
    maxRecordBytes: MAX_DOCUMENT_BYTES,
    start: (addon, job) => addon.parseJson({ ...job, keys, listsKeys: Boolean(found) }),
    onBlock(result) {
      for (const key of result.keys) found?.add(key);
      checkColumnCount(found?.size ?? 0);
    },
    errorFor: faultError,
  };
  return { ...parser, hasStrings: true };
}

/** Any row may bring a new key, so a first pass lists them. */
async function outlineOf(span: Span, run: RunOptions): Promise<Outline> {
  const [keys, tallies] = [new Set<string>(), new Tallies(span.firstLine)];
  const range = { ...span, fieldCount: 0, rowBytes: 1 };
  for await (const _ of parseRange(range, parserFor(new Map(), keys), {}, tallies, run));
  return { ...span, keys: [...keys], rowCount: tallies.of("rows").count };
}

const lineAt = (text: string, offset: number) => text.slice(0, offset).split("\n").length;

/** The whole file, or what is within its brackets if it is an array. */
async function spanOf({ path, size, head }: PlainFile): Promise<Span> {
  const opening = /^\s*\[/.exec(head.toString("latin1", 0, TAIL_BYTES))?.[0];
  if (!opening) return { path, start: 0, end: size, firstLine: 1 };
  const tail = await readRange(path, Math.max(opening.length, size - TAIL_BYTES), size);
  const closing = /\]\s*$/.exec(tail.toString("latin1"))?.[0];
  if (!closing) throw faultError("unclosed", 1);
  return {
    path,
    start: opening.length,
    end: size - closing.length,
    firstLine: lineAt(opening, opening.length),
  };
}

async function documentSpan(
  file: PlainFile,
  { request, expected, run }: Opening,
): Promise<Span | undefined> {
  if (file.size > MAX_DOCUMENT_BYTES) throw faultError("long", 1);
  const text = (await readRange(file.path, 0, file.size)).toString("latin1");
  const rows = rowsOfDocument(text, request, expected);
  if (!rows) return undefined;
  if ("start" in rows) return { path: file.path, ...rows, firstLine: lineAt(text, rows.start) };
  const path = `${file.stem}.rows`;
  await writeFile(path, inChunks(rows, run), { encoding: "latin1", signal: run.signal });
  return { path, start: 0, end: (await stat(path)).size, firstLine: 1 };
}

async function findRows(file: PlainFile, opening: Opening): Promise<Outline> {
  const { request, run } = opening;
  const span = await spanOf(file);
  const isOfArrays = /^\s*\[\s*\[/.test(file.head.toString("latin1", 0, TAIL_BYTES));
  const outline = isOfArrays ? undefined : await outlineOf(span, run);
  // A query may take the document apart itself.
  const isOneRow =
    request.allRows ||
    /\.(jsonl|ndjson)(\.\w+)?$/i.test(file.name) ||
    /\bunnest\b/i.test(request.sql ?? "");
  if (outline && (span.start > 0 || outline.rowCount !== 1 || isOneRow)) return outline;
  const inner = await documentSpan(file, opening);
  return inner ? outlineOf(inner, run) : (outline ?? outlineOf(span, run));
}

async function openPart(file: PlainFile, opening: Opening): Promise<RawTable> {
  const { keys, rowCount, ...span } = await findRows(file, opening);
  const rowBytes = (span.end - span.start) / Math.max(1, rowCount);
  const range = { ...span, fieldCount: keys.length, rowBytes };
  return {
    fields: keys.map((name) => ({ name })),
    hasNesting: true,
    estimateRows: async () => rowCount,
    async *scan(wanted, portion) {
      if (!portion.batchValues && !portion.sampleRows) {
        const what = `a table of ${counted(rowCount, "row")} and ${counted(wanted.length, "column")}`;
        checkMemory(4 * rowCount * wanted.length, what, TABLE_REMEDY);
      }
      // A key that is wanted twice is parsed once, and as dates only if both expect them.
      const columns = new Map<string, Expectation>();
      for (const { field, expectation } of wanted)
        columns.set(keys[field]!, columns.has(keys[field]!) ? "text" : expectation);
      const places = new Map([...columns.keys()].map((key, at) => [key, at]));
      const tallies = new Tallies(span.firstLine);
      for await (const batch of parseRange(
        range,
        parserFor(columns),
        portion,
        tallies,
        opening.run,
      ))
        yield {
          ...batch,
          cells: wanted.map(({ field }) => batch.cells[places.get(keys[field]!)!]!),
        };
    },
  };
}

export async function openJson(files: readonly PlainFile[], opening: Opening): Promise<RawTable> {
  const table = joinedParts(files, await openEach(files, (file) => openPart(file, opening)));
  if (table.fields.length === 0) throw new DataError("the file has no rows");
  return table;
}
