import { type ColumnSource, columnFrom } from "./column-from.js";
import {
  type Cell,
  type Column,
  cellAt,
  type Field,
  lengthOf,
  type NumericColumn,
  numbersAs,
  type ScalarColumn,
  takeRows,
  toCategory,
} from "./columns.js";
import { DataError, OptionError } from "./errors.js";
import {
  columnName,
  defaulted,
  type Given,
  integer,
  isRecord,
  optional,
  resolveOptions,
} from "./options.js";
import { dealGroups, dealParts, rowsWhere } from "./partition.js";
import { counted, quote, suggest } from "./wording.js";

export const splitOptions = {
  seed: defaulted(integer(0), 0, "The same seed gives the same split."),
  stratifyBy: optional(
    columnName,
    "Keeps each value's share of this column the same in every part.",
  ),
  groupBy: optional(columnName, "Keeps rows that share a value of this column in one part."),
};

export type SplitOptions = Given<typeof splitOptions>;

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

  get columnNames(): string[] {
    return [...this.#columns.keys()];
  }

  get schema(): Field[] {
    return [...this.#columns].map(([name, { kind }]) => ({ name, kind }));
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
    if (column.kind === "vector") {
      throw new DataError(`column ${quote(name)} holds vectors, but single values are needed`, {
        column: name,
      });
    }
    return column;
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

  /** Adds a column, or replaces the one of that name. */
  withColumn(name: string, source: ColumnSource): Frame {
    return new Frame([...this.#columns, [name, columnFrom(name, source)]], this.rowCount);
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
    return new Frame(
      [...this.#columns].map(([name, column]) => [name, takeRows(column, rows)]),
      rows.length,
    );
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
    const { seed, stratifyBy, groupBy } = resolveOptions("randomSplit", splitOptions, options);
    const usable = (weight: number) => Number.isFinite(weight) && weight > 0;
    if (
      !Array.isArray(weights) ||
      weights.length < 1 ||
      weights.length > 255 ||
      !weights.every(usable)
    ) {
      throw new OptionError(
        "weights",
        `randomSplit takes 1 to 255 weights above 0, not ${quote(weights)}`,
      );
    }
    if (stratifyBy && groupBy) {
      throw new OptionError("groupBy", "randomSplit takes stratifyBy or groupBy, but not both");
    }
    const parts = groupBy
      ? dealGroups(toCategory(this.scalar(groupBy)), weights, seed)
      : dealParts(
          this.rowCount,
          weights,
          seed,
          stratifyBy ? toCategory(this.scalar(stratifyBy)) : undefined,
        );
    return weights.map((_, part) => rowsWhere(this.rowCount, (row) => parts[row] === part));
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
