import type { Data, DataType, Field, Table, Vector } from "apache-arrow";
import { DataError } from "../../core/errors.js";
import {
  type CategoryColumn,
  type Column,
  encode,
  type NumericColumn,
  type PlainColumn,
  type ScalarKind,
} from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import type { Slot } from "../../core/frames/vectors.js";
import { checkRun, type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import { concatColumns, emptyColumn } from "../../core/tables/concat.js";
import { printable } from "../../core/tables/text-table.js";
import { quote } from "../../core/wording.js";
import { numberReader, TypeId, validityOf } from "./arrow-values.js";
import { loadArrow, undecodable } from "./library.js";
import { LIST_TYPES, listLengths, listValues } from "./lists.js";
import { slotsFor, slotsOfField } from "./slots.js";

/** A `Table` from any copy of apache-arrow. */
export interface ArrowTable {
  readonly schema: object;
  readonly batches: readonly object[];
}

const TEXT_TYPES: readonly number[] = [TypeId.utf8, TypeId.largeUtf8, TypeId.utf8View];
const PIECE_ROWS = 1 << 17;

/** The kind of column that a type becomes, if there is one. */
function kindOf(type: DataType): PlainColumn["kind"] | undefined {
  const typeId: number = type.typeId;
  if (TEXT_TYPES.includes(typeId)) return "category";
  if (typeId === TypeId.dictionary) {
    const kind = kindOf((type as DataType & { dictionary: DataType }).dictionary);
    return kind === "vector" ? undefined : kind;
  }
  if (typeId === TypeId.fixedSizeList) {
    const { listSize, children } = type as DataType & { listSize: number };
    return listSize > 0 && kindOf(children[0]!.type) === "number" ? "vector" : undefined;
  }
  if (LIST_TYPES.includes(typeId)) {
    const item: DataType = type.children[0]!.type;
    return item.typeId !== TypeId.dictionary && kindOf(item) === "number" ? "vector" : undefined;
  }
  if (typeId === TypeId.bool) return "boolean";
  if (typeId === TypeId.date || typeId === TypeId.timestamp) return "date";
  const numbers: number[] = [TypeId.null, TypeId.int, TypeId.float, TypeId.decimal];
  return numbers.includes(typeId) ? "number" : undefined;
}

/** The slots of a column of lists, which must all be of one length. */
function slotsOf({ name, type, metadata }: Field, chunks: readonly Data[]): readonly Slot[] {
  const known = slotsOfField(metadata);
  if (type.typeId === TypeId.fixedSizeList) return slotsFor(type.listSize, known);
  const [width = known.length, other] = new Set(chunks.flatMap((chunk) => listLengths(chunk)));
  if (width > 0 && other === undefined) return slotsFor(width, known);
  const cause =
    other === undefined ? "no list with numbers" : `lists of ${width} and of ${other} numbers`;
  throw new DataError(
    `the Arrow column ${quote(name)} has ${cause}, but a vector has one length; pad or drop it`,
    { column: name },
  );
}

function numbersOf(data: Data): Float64Array {
  const valueAt = numberReader(data);
  const isValid = validityOf(data);
  const values = new Float64Array(data.length);
  for (let row = 0; row < values.length; row++)
    values[row] = isValid(row) ? valueAt(row) : Number.NaN;
  return values;
}

function textsOf(vector: Vector): CategoryColumn {
  const texts = new Array<string | null>(vector.length);
  for (let row = 0; row < texts.length; row++) texts[row] = vector.get(row);
  const { codes, distinct } = encode(texts, (text) => !text);
  return { kind: "category", codes, levels: distinct as string[] };
}

/** Converts the chunks of one field. */
class ChunkReader {
  /** Chunks mostly share one dictionary, which is then converted once. */
  readonly #dictionaries = new Map<Vector, Column>();

  constructor(
    private readonly field: Field,
    /** Empty unless it holds vectors. */
    private readonly slots: readonly Slot[],
    /** Wraps a chunk with the table's own copy of apache-arrow. */
    private readonly vectorOf: (data: Data) => Vector,
  ) {}

  read(data: Data): Column {
    const kind = kindOf(data.type)!;
    if (data.typeId === TypeId.dictionary) return this.#lookUp(data);
    if (kind === "category") return textsOf(this.vectorOf(data));
    if (kind !== "vector") return { kind, values: numbersOf(data) };
    const { slots } = this;
    const width = slots.length;
    if (data.typeId !== TypeId.fixedSizeList)
      return { kind, storage: "dense", slots, values: listValues(data, width) };
    const items = this.read(data.children[0]!.slice(0, data.length * width)) as NumericColumn;
    const values = items.values as Float64Array;
    const isValid = validityOf(data);
    for (let row = 0; row < data.length; row++)
      if (!isValid(row)) values.fill(Number.NaN, row * width, (row + 1) * width);
    return { kind, storage: "dense", slots, values };
  }

  #lookUp(data: Data): Column {
    const indices = numbersOf(data);
    const { dictionary } = data;
    if (!dictionary?.length) return blank(data.type, data.length);
    const entries =
      this.#dictionaries.get(dictionary) ??
      concatColumns(dictionary.data.map((chunk) => this.read(chunk)));
    this.#dictionaries.set(dictionary, entries);
    if (entries.kind === "category")
      return { ...entries, codes: new Int32Array(indices.map((at) => entries.codes[at] ?? -1)) };
    const { kind, values } = entries as NumericColumn;
    return { kind, values: indices.map((at) => values[at] ?? Number.NaN) };
  }

  /** A column of no rows. */
  empty(): Column {
    const { type } = this.field;
    if (kindOf(type) !== "vector") return blank(type, 0);
    return { kind: "vector", storage: "dense", slots: this.slots, values: new Float64Array(0) };
  }
}

function blank(type: DataType, rowCount: number): Column {
  return emptyColumn(kindOf(type) as ScalarKind, rowCount);
}

async function columnOf(table: Table, index: number, run: RunOptions): Promise<Column> {
  const vector = table.getChildAt(index)!;
  const Wrapper = vector.constructor as new (chunks: Data[]) => Vector;
  const field = table.schema.fields[index]!;
  const slots = kindOf(field.type) === "vector" ? slotsOf(field, vector.data) : [];
  const reader = new ChunkReader(field, slots, (data) => new Wrapper([data]));
  const parts: Column[] = [];
  for (const chunk of vector.data) {
    for (let begin = 0; begin < chunk.length; begin += PIECE_ROWS) {
      parts.push(reader.read(chunk.slice(begin, Math.min(PIECE_ROWS, chunk.length - begin))));
      await yieldToEventLoop(run);
    }
  }
  return parts.length > 0 ? concatColumns(parts) : reader.empty();
}

async function parseTable(bytes: Uint8Array): Promise<Table> {
  const { tableFromIPC } = await loadArrow();
  const refuse = (cause?: unknown) =>
    undecodable(cause, "the bytes are not Arrow IPC data, or are cut off or damaged");
  let table: Table;
  try {
    table = tableFromIPC(bytes);
  } catch (error) {
    throw refuse(error);
  }
  if (table.schema.fields.length === 0) throw refuse();
  return table;
}

function checkFields(fields: readonly Field[]): void {
  const names = new Set<string>();
  for (const { name, type } of fields) {
    const refuse = (cause: string) =>
      new DataError(`the Arrow column ${quote(name)} ${cause}`, { column: name });
    if (names.has(name)) throw refuse("appears twice; rename one");
    if (!kindOf(type))
      throw refuse(
        `has the type ${printable(String(type), 80)}, which a frame cannot hold; cast or drop it`,
      );
    names.add(name);
  }
}

/** Copies an Arrow table, or the bytes of an IPC file or stream, into a frame. */
export async function fromArrow(
  source: ArrowTable | Uint8Array | ArrayBuffer,
  options: RunOptions = {},
): Promise<Frame> {
  const run = checkRun("fromArrow", options);
  const given = source instanceof ArrayBuffer ? new Uint8Array(source) : source;
  const table = given instanceof Uint8Array ? await parseTable(given) : (given as Table);
  // Not instanceof: the caller may have another copy of apache-arrow.
  if (!Array.isArray(table?.schema?.fields) || typeof table.getChildAt !== "function")
    throw new DataError(`fromArrow takes an Arrow Table or IPC bytes, not ${quote(source)}`);
  checkFields(table.schema.fields);
  const columns: [string, Column][] = [];
  for (const [index, { name }] of table.schema.fields.entries())
    columns.push([name, await columnOf(table, index, run)]);
  return Frame.of(columns, table.numRows);
}
