import { DataError, OptionError } from "../errors.js";
import { isRecord } from "../options.js";
import { type RunOptions, yieldToEventLoop } from "../running/run.js";
import { castColumns } from "../tables/cast.js";
import { concatenated } from "../tables/concat.js";
import { countedGroups, groupsOf } from "../tables/grouping.js";
import {
  type DropMissingOptions,
  type Filler,
  filledColumns,
  presentRows,
} from "../tables/missing.js";
import { renamedColumns } from "../tables/rename.js";
import { passingRows, type Row, type RowFunction, valuesByRow } from "../tables/row.js";
import {
  type SampleOptions,
  type SplitOptions,
  sampledRows,
  splitRows,
} from "../tables/sampling.js";
import { type ShowOptions, showFrame } from "../tables/show.js";
import { allRows, orderedRows, type SortKey } from "../tables/sorting.js";
import { counted, quote, suggest } from "../wording.js";
import { type ColumnSource, columnFrom, sourceOf } from "./column-from.js";
import {
  type Cell,
  type Column,
  cellAt,
  type Field,
  lengthOf,
  type NumericColumn,
  numbersAs,
  type PlainColumn,
  plainColumn,
  type ScalarColumn,
  type ScalarKind,
  takeRows,
} from "./columns.js";
import { isStreamed, type StreamedRows, streamedColumn, takeStreamedRows } from "./streamed.js";

export function missingColumn(
  name: string,
  known: readonly string[],
  where = "the data",
): DataError {
  return new DataError(
    `${where} has no column ${quote(name)}; ${suggest(name, known, "columns")}`,
    {
      code: "missing-column",
      column: name,
    },
  );
}

/** Returns a function that takes these rows of a column. Streamed columns share their new list. */
function rowTaker(rows: Uint32Array): (column: Column) => Column {
  const taken = new Map<StreamedRows, StreamedRows>();
  return (column) => {
    if (!isStreamed(column)) return takeRows(column, rows);
    const { streamed } = column;
    if (!taken.has(streamed)) taken.set(streamed, takeStreamedRows(streamed, rows));
    return streamedColumn(column, taken.get(streamed)!);
  };
}

/** An immutable table of named columns. Frames share columns instead of copying them. */
export class Frame {
  readonly rowCount: number;
  readonly #columns: ReadonlyMap<string, Column>;

  private constructor(columns: Iterable<readonly [string, Column]>, rowCount?: number) {
    this.#columns = new Map(columns);
    const [first] = this.#columns.values();
    this.rowCount = rowCount ?? (first ? lengthOf(first) : 0);
    for (const [name, column] of this.#columns) {
      if (name === "") throw new DataError("a column's name cannot be empty");
      if (lengthOf(column) === this.rowCount) continue;
      throw new DataError(
        `column ${quote(name)} has ${counted(lengthOf(column), "row")}, but the others have ${this.rowCount}`,
        { column: name },
      );
    }
  }

  /** @internal For columns that are known to be well formed. */
  static of(columns: Iterable<readonly [string, Column]>, rowCount?: number): Frame {
    return new Frame(columns, rowCount);
  }

  /** Float arrays are borrowed, so do not change or transfer them afterwards. */
  static fromColumns(columns: Readonly<Record<string, ColumnSource>>): Frame {
    if (!isRecord(columns)) throw new DataError("Frame.fromColumns takes an object of columns");
    return new Frame(
      Object.entries(columns).map(([name, source]) => [name, columnFrom(name, source)]),
    );
  }

  /** `null`, `undefined`, NaN, the empty string and an absent key are missing values. */
  static fromObjects(rows: readonly object[]): Frame {
    if (!Array.isArray(rows) || !rows.every(isRecord)) {
      throw new DataError("Frame.fromObjects takes an array of objects");
    }
    const names = new Set<string>();
    for (const row of rows) for (const name of Object.keys(row)) names.add(name);
    const valuesOf = (name: string) =>
      rows.map((row) => (Object.hasOwn(row, name) ? row[name] : null));
    return new Frame(
      [...names].map((name) => [name, columnFrom(name, valuesOf(name))]),
      rows.length,
    );
  }

  /** The frames' rows, one after another. Columns are matched by name. */
  static concat(frames: readonly Frame[]): Frame {
    if (!Array.isArray(frames) || frames.length === 0)
      throw new DataError("Frame.concat takes an array of one or more frames");
    const rowCount = frames.reduce((sum, one) => sum + checkFrame("Frame.concat", one).rowCount, 0);
    return new Frame(concatenated(frames), rowCount);
  }

  get columnNames(): string[] {
    return [...this.#columns.keys()];
  }

  get schema(): Field[] {
    return [...this.#columns].map(([name, { kind }]) => ({ name, kind }));
  }

  /** @internal Whether any of its columns is streamed. */
  get isStreamed(): boolean {
    for (const column of this.#columns.values()) if (isStreamed(column)) return true;
    return false;
  }

  has(name: string): boolean {
    return this.#columns.has(name);
  }

  column(name: string): Column {
    if (typeof name !== "string")
      throw new DataError(`a column name must be a string, not ${quote(name)}`);
    const column = this.#columns.get(name);
    if (!column) throw missingColumn(name, this.columnNames);
    return column;
  }

  /** @internal A column of single values. */
  scalar(name: string): ScalarColumn {
    const column = this.column(name);
    if (column.kind !== "vector" && column.kind !== "tokens") return column;
    const held =
      column.kind === "vector"
        ? "vectors, but single values are needed"
        : "tokens; make vectors of them with a CountVectorizer, HashingTF or Word2Vec";
    throw new DataError(`column ${quote(name)} holds ${held}`, { column: name });
  }

  /** @internal The column, with tokens as text. */
  plain(name: string): PlainColumn {
    return plainColumn(this.column(name));
  }

  /** @internal The values of a column that a stage needs to be of the given kind. */
  numbers(name: string, kind: NumericColumn["kind"] = "number"): NumericColumn["values"] {
    return numbersAs(this.scalar(name), { name, kind });
  }

  select(...names: string[]): Frame {
    return new Frame(
      names.map((name) => [name, this.column(name)]),
      this.rowCount,
    );
  }

  drop(...names: string[]): Frame {
    for (const name of names) this.column(name);
    return this.select(...this.columnNames.filter((name) => !names.includes(name)));
  }

  /** Takes `{ old: "new" }`. Columns keep their places. */
  rename(names: Readonly<Record<string, string>>): Frame {
    return new Frame(renamedColumns(this, names), this.rowCount);
  }

  /** Adds a column, or replaces the one of that name. A function is called for each row. */
  withColumn<Fields = Row>(name: string, source: ColumnSource | RowFunction<Fields>): Frame {
    const values = typeof source === "function" ? valuesByRow(this, source) : source;
    return this.#with([[name, columnFrom(name, values)]]);
  }

  /** Changes the kinds of columns. A value that does not fit is an error. */
  cast(kinds: Readonly<Record<string, ScalarKind>>): Frame {
    return this.#with(castColumns(this, kinds));
  }

  /** One value fills every column of its kind; an object gives a value for each column named. */
  fillMissing(value: Filler | Readonly<Record<string, Filler>>): Frame {
    return this.#with(filledColumns(this, value));
  }

  #with(columns: readonly (readonly [string, Column])[]): Frame {
    return new Frame([...this.#columns, ...columns], this.rowCount);
  }

  /** The given rows, counted from 0, in the given order. */
  take(rows: ArrayLike<number>): Frame {
    if (typeof rows?.length !== "number")
      throw new DataError(`take needs a list of row numbers, not ${quote(rows)}`);
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index]!;
      if (Number.isInteger(row) && row >= 0 && row < this.rowCount) continue;
      throw new DataError(
        `cannot take row ${quote(row)} of a frame of ${counted(this.rowCount, "row")}`,
      );
    }
    return this.#take(rows instanceof Uint32Array ? rows : new Uint32Array(rows));
  }

  /**
   * @internal Does what `take` does, but yields between columns so that a large table does not
   * block the event loop.
   */
  async takeInTurn(rows: Uint32Array, run: RunOptions): Promise<Frame> {
    const columns: [string, Column][] = [];
    const take = rowTaker(rows);
    for (const [name, column] of this.#columns) {
      if (rows.length > 100_000) await yieldToEventLoop(run);
      columns.push([name, take(column)]);
    }
    return new Frame(columns, rows.length);
  }

  #take(rows: Uint32Array): Frame {
    const take = rowTaker(rows);
    return new Frame(
      [...this.#columns].map(([name, column]) => [name, take(column)]),
      rows.length,
    );
  }

  /** Takes rows that are ascending and distinct. If they are all the rows, nothing is copied. */
  #keep(rows: Uint32Array): Frame {
    return rows.length === this.rowCount ? this : this.#take(rows);
  }

  head(count = 5): Frame {
    if (!Number.isInteger(count) || count < 0)
      throw new OptionError("count", `head takes a whole number from 0, not ${quote(count)}`);
    return this.#keep(allRows(Math.min(count, this.rowCount)));
  }

  /** The rows that pass the test. `row` is one object, reused, so do not keep it. */
  filter<Fields = Row>(test: RowFunction<Fields>): Frame {
    return this.#keep(passingRows(this, test));
  }

  dropMissing(options: DropMissingOptions = {}): Frame {
    return this.#keep(presentRows(this, options));
  }

  /** Keeps the first of the rows that agree in the named columns, or in all if none is named. */
  dropDuplicates(...names: string[]): Frame {
    return this.#keep(groupsOf(this, names.length > 0 ? names : this.columnNames).firstRows);
  }

  /** Rows drawn at random. They keep their order. */
  sample(options: SampleOptions): Frame {
    return this.#take(sampledRows(this.rowCount, options));
  }

  /** A stable sort, with missing values last. */
  orderBy(...keys: SortKey[]): Frame {
    return this.#take(orderedRows(this, keys));
  }

  /** Each combination of values with its `count`, commonest first. */
  countBy(...names: string[]): Frame {
    return new Frame(countedGroups(this, names));
  }

  /** Parts whose sizes follow `weights`. Rows keep their order. */
  randomSplit<const Weights extends readonly number[]>(
    weights: Weights,
    options: SplitOptions = {},
  ): { -readonly [Part in keyof Weights]: Frame } {
    const frames = this.splitRows(weights, options).map((rows) => this.take(rows));
    return frames as { -readonly [Part in keyof Weights]: Frame };
  }

  /** @internal The rows of each part of `randomSplit`. */
  splitRows(weights: readonly number[], options: SplitOptions): Uint32Array[] {
    return splitRows(this, weights, options);
  }

  /** The first rows as a table of text, to print. */
  show(options: ShowOptions = {}): string {
    return showFrame(this, options);
  }

  /** What `Frame.fromColumns` takes, with numbers as typed arrays. */
  toColumns(): Record<string, ColumnSource> {
    return Object.fromEntries([...this.#columns].map(([name, column]) => [name, sourceOf(column)]));
  }

  /** One object a row, with `null` for missing values. Meant for small frames. */
  toObjects(): Record<string, Cell>[] {
    const columns = [...this.#columns];
    return Array.from({ length: this.rowCount }, (_, row) =>
      Object.fromEntries(columns.map(([name, column]) => [name, cellAt(column, row)])),
    );
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    const fields = this.schema.map(({ name, kind }) => `${name}: ${kind}`);
    return `Frame(${counted(this.rowCount, "row")}) { ${fields.join(", ")} }`;
  }
}

export function checkFrame(owner: string, frame: unknown): Frame {
  if (frame instanceof Frame) return frame;
  throw new DataError(
    `${owner} takes a Frame, as made by await read(path) or Frame.fromObjects(rows)`,
  );
}
