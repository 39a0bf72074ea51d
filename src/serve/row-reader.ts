import { DataError, OptionError } from "../core/errors.js";
import { type Column, encode, type Field, type NumericColumn } from "../core/frames/columns.js";
import { Frame } from "../core/frames/frame.js";
import { unnamedSlots } from "../core/frames/vectors.js";
import { isRecord } from "../core/options.js";
import { counted, listOf, quote } from "../core/wording.js";
import type { Training } from "../data/training.js";
import { type Value, type ValueReader, valueReader } from "./value-readers.js";

// Plain objects as a frame, by the rules that `read` applies to the same values in a JSON file.

interface Input {
  readonly name: string;
  /** Completes the sentence "It must be …". */
  readonly expects: string;
  readonly read: ValueReader;
  readonly column: (rows: readonly (readonly Value[])[], position: number) => Column;
}

function numeric(kind: NumericColumn["kind"]): Input["column"] {
  return (rows, position) => {
    const values = new Float64Array(rows.length);
    for (let row = 0; row < rows.length; row++) values[row] = rows[row]![position] as number;
    return { kind, values };
  };
}

const categories: Input["column"] = (rows, position) => {
  if (rows.length === 1) {
    const level = rows[0]![position] as string;
    const codes = new Int32Array(1);
    if (level === "") codes[0] = -1;
    return { kind: "category", codes, levels: level === "" ? [] : [level] };
  }
  const texts = rows.map((values) => values[position] as string);
  const { codes, distinct } = encode(texts, (text) => text === "");
  return { kind: "category", codes, levels: distinct };
};

function vectors(width: number): Input["column"] {
  const slots = unnamedSlots(width);
  return (rows, position) => {
    const values = new Float64Array(rows.length * width);
    for (let row = 0; row < rows.length; row++)
      values.set(rows[row]![position] as number[], row * width);
    return { kind: "vector", storage: "dense", slots, values };
  };
}

function formOf({ name, kind, width }: Field): Pick<Input, "expects" | "column"> {
  if (kind === "number") return { expects: "a number", column: numeric(kind) };
  if (kind === "boolean") return { expects: "true or false", column: numeric(kind) };
  if (kind === "date") return { expects: 'a date such as "2024-03-31"', column: numeric(kind) };
  if (kind === "category") return { expects: "text or a number", column: categories };
  if (kind === "vector" && width !== undefined)
    return { expects: `an array of ${counted(width, "number")}`, column: vectors(width) };
  throw new OptionError(
    "model",
    `the input ${quote(name)} is of the kind ${quote(kind)}, which a row cannot give; put the stage that makes it in the pipeline`,
  );
}

/**
 * Describes a value for a message. `quote` is not enough, as it would follow nested arrays to any
 * depth.
 */
function shown(value: unknown): string {
  if (Array.isArray(value)) {
    const isFlat = !value.slice(0, 8).some(Array.isArray);
    return isFlat ? quote(value) : "an array of arrays";
  }
  if (typeof value === "function") return "a function";
  return value instanceof Date ? "a date" : quote(value);
}

/** Reads rows by a model's inputs. */
export class RowReader {
  readonly #inputs: readonly Input[];

  constructor(fields: readonly Field[], training: Training) {
    this.#inputs = fields.map((field) => ({
      name: field.name,
      ...formOf(field),
      read: valueReader(field, training),
    }));
  }

  /** One value for each input, or why the row cannot be read. `place` is for that error. */
  read(row: unknown, place?: number): Value[] | DataError {
    if (!isRecord(row))
      return new DataError(`a row must be an object, not ${shown(row)}`, { row: place });
    const values: Value[] = [];
    let hasAny = false;
    for (const { name, expects, read } of this.#inputs) {
      const given = Object.hasOwn(row, name) ? row[name] : this.#spacedField(row, name);
      const value = read(given);
      if (value === undefined) {
        return new DataError(`the field ${quote(name)} must be ${expects}, not ${shown(given)}`, {
          column: name,
          row: place,
        });
      }
      hasAny ||= given !== undefined;
      values.push(value);
    }
    if (hasAny) return values;
    const names = this.#inputs.map(({ name }) => name);
    return new DataError(`the row has none of the model's inputs, which are ${listOf(names)}`, {
      code: "missing-column",
      row: place,
    });
  }

  /** LightGBM has put underscores for the spaces in its features' names. */
  #spacedField(row: Readonly<Record<string, unknown>>, name: string): unknown {
    if (!name.includes("_")) return undefined;
    const isOwn = (key: string) => this.#inputs.some((input) => input.name === key);
    const key = Object.keys(row).find(
      (field) => field.replaceAll(" ", "_") === name && !isOwn(field),
    );
    return key === undefined ? undefined : row[key];
  }

  frameOf(rows: readonly (readonly Value[])[]): Frame {
    return Frame.of(
      this.#inputs.map(({ name, column }, position) => [name, column(rows, position)]),
      rows.length,
    );
  }
}
