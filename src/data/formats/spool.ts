// A query may give other rows each time, so it runs once, and its result waits in a file.

import { closeSync, openSync, writeFileSync } from "node:fs";
import { serialize } from "node:v8";
import type { Cells, RawField } from "../raw-table.js";

/** How many values are gathered before they are written. A long text counts as several. */
const BATCH_VALUES = 1 << 18;

/** How one column's values, as a driver gives them, become cells. */
export interface Decoder<Value> {
  /** Its kind if it has no values. */
  readonly emptyKind?: RawField["kind"];
  /** Set if the values are numbers as text, with digits that a double may lack. */
  readonly isExact?: boolean;
  cells(values: readonly (Value | null)[]): Cells;
}

export type Span = readonly [start: number, end: number];

export interface SpooledBatch {
  readonly rowCount: number;
  readonly columns: readonly {
    readonly cells: Span;
    /** Of an exact column: its values' text, a line for each row. */
    readonly digits?: Span;
    /** How many values its cells count as. */
    readonly size: number;
  }[];
}

/** What a spool's file holds, and where. */
export interface Spooled {
  readonly path: string;
  readonly fields: readonly RawField[];
  readonly batches: readonly SpooledBatch[];
}

function sizeOf(value: unknown): number {
  return typeof value === "string" || value instanceof Uint8Array ? 1 + (value.length >> 4) : 1;
}

/** It writes without waiting, which holds a fast sender back, and so bounds the memory. */
export class Spool<Value> {
  readonly #file: number;
  readonly #batches: SpooledBatch[] = [];
  /** For each column, the kinds that its cells have had. Undefined stands for an open one. */
  readonly #kinds: Set<RawField["kind"]>[];
  #values: (Value | null)[][];
  readonly #sizes: Float64Array;
  #rowCount = 0;
  #size = 0;
  #end = 0;

  constructor(
    private readonly path: string,
    private readonly names: readonly string[],
    private readonly decoders: readonly Decoder<Value>[],
  ) {
    this.#file = openSync(path, "w");
    this.#kinds = names.map(() => new Set());
    this.#values = names.map(() => []);
    this.#sizes = new Float64Array(names.length);
  }

  add(row: readonly (Value | null)[]): void {
    for (let at = 0; at < row.length; at++) {
      const size = sizeOf(row[at]);
      this.#values[at]!.push(row[at]!);
      this.#sizes[at]! += size;
      this.#size += size;
    }
    this.#rowCount++;
    if (this.#size >= BATCH_VALUES) this.#flush();
  }

  finish(): Spooled {
    if (this.#rowCount > 0 || this.#batches.length === 0) this.#flush();
    const fields = this.names.map((name, at) => {
      const kinds = [...this.#kinds[at]!];
      if (kinds.length === 0) return { name, kind: this.decoders[at]!.emptyKind };
      return { name, kind: kinds.length === 1 ? kinds[0] : undefined };
    });
    return { path: this.path, fields, batches: this.#batches };
  }

  close(): void {
    closeSync(this.#file);
  }

  #write(bytes: Uint8Array): Span {
    writeFileSync(this.#file, bytes);
    this.#end += bytes.length;
    return [this.#end - bytes.length, this.#end];
  }

  #flush(): void {
    const columns = this.decoders.map((decoder, at) => {
      const [values, kinds] = [this.#values[at]!, this.#kinds[at]!];
      const cells = decoder.cells(values);
      if (cells.typed) kinds.add(cells.typed.kind);
      if (cells.text) kinds.add(cells.isDeclared ? "string" : undefined);
      if (cells.vectors) kinds.add(undefined);
      return {
        cells: this.#write(serialize(cells)),
        digits: decoder.isExact ? this.#write(Buffer.from(values.join("\n"))) : undefined,
        size: this.#sizes[at]!,
      };
    });
    this.#batches.push({ rowCount: this.#rowCount, columns });
    this.#values = this.names.map(() => []);
    this.#sizes.fill(0);
    this.#rowCount = 0;
    this.#size = 0;
  }
}
