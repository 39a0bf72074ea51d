import { DataError } from "../../../core/errors.js";
import type { OfficePackage } from "./office-package.js";
import { RichText } from "./rich-text.js";

const MAX_BYTES = 500e6;
const MAX_COUNT = 50e6;

/** The workbook's distinct texts. They are held as UTF-8, as millions of strings would fill the heap. */
export class SharedStrings {
  #bytes = Buffer.allocUnsafe(1 << 16);
  #starts = new Uint32Array(1 << 10);
  #count = 0;

  add(text: string): void {
    const start = this.#starts[this.#count]!;
    const end = start + Buffer.byteLength(text);
    if (end > MAX_BYTES || this.#count === MAX_COUNT)
      throw new DataError(
        `the workbook has over ${MAX_BYTES / 1e6} MB of text, or over ${MAX_COUNT / 1e6} million texts; save the sheet as CSV`,
      );
    if (end > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(Math.min(MAX_BYTES, 2 * end));
      this.#bytes.copy(larger, 0, 0, start);
      this.#bytes = larger;
    }
    if (++this.#count === this.#starts.length) {
      const larger = new Uint32Array(2 * this.#count);
      larger.set(this.#starts);
      this.#starts = larger;
    }
    this.#bytes.write(text, start);
    this.#starts[this.#count] = end;
  }

  at(index: number): string | undefined {
    if (!Number.isInteger(index) || index < 0 || index >= this.#count) return undefined;
    return this.#bytes.toString("utf8", this.#starts[index], this.#starts[index + 1]);
  }
}

export async function readSharedStrings(
  parts: OfficePackage,
  part: string | undefined,
): Promise<SharedStrings> {
  const strings = new SharedStrings();
  if (part === undefined) return strings;
  const item = new RichText();
  await parts.parse(part, {
    open: (name) => item.open(name),
    text: (text) => item.text(text),
    close: (name) => (name === "si" ? strings.add(item.take()) : item.close(name)),
  });
  return strings;
}
