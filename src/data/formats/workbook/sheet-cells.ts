import { quote } from "../../../core/wording.js";
import { damagedZip } from "../../files/zip-archive.js";
import { cellField, type Lookups, textField } from "./cell-fields.js";
import { RichText } from "./rich-text.js";
import type { Attributes, XmlListener } from "./xml.js";

/** Column ZZZ and the largest row number that the standard's type holds. */
const LAST_COLUMN = 18_278;
const LAST_ROW = 2 ** 32 - 1;

/** Finds the cells of a sheet that have values. Rows and columns count from 1. */
export class SheetCells implements XmlListener {
  /** The formulas that were saved without a result. */
  uncomputed = 0;

  readonly #lookups: Lookups;
  readonly #onCell: (row: number, column: number, field: string) => void;
  readonly #inline = new RichText();
  #inData = false;
  #inValue = false;
  #hasFormula = false;
  #row = 0;
  #column = 0;
  #type = "n";
  #style = 0;
  #value = "";

  constructor(lookups: Lookups, onCell: (row: number, column: number, field: string) => void) {
    this.#lookups = lookups;
    this.#onCell = onCell;
  }

  open(name: string, attributes: Attributes): void {
    if (!this.#inData) this.#inData = name === "sheetData";
    else if (name === "c") this.#openCell(attributes);
    else if (name === "v") this.#inValue = true;
    else if (name === "f") this.#hasFormula = true;
    else if (name === "row") {
      this.#row = attributes.r ? Number(attributes.r) : this.#row + 1;
      this.#column = 0;
    } else this.#inline.open(name);
  }

  text(text: string): void {
    if (this.#inValue) this.#value += text;
    else this.#inline.text(text);
  }

  close(name: string): void {
    if (!this.#inData) return;
    if (name === "v") this.#inValue = false;
    else if (name === "c") this.#closeCell();
    else if (name === "sheetData") this.#inData = false;
    else this.#inline.close(name);
  }

  #openCell({ r: reference, t: type = "n", s: style }: Attributes): void {
    if (reference) this.#moveTo(reference);
    else this.#column++;
    this.#type = type;
    this.#style = Number(style ?? 0);
    this.#value = "";
    this.#hasFormula = false;
  }

  #moveTo(reference: string): void {
    let [row, column] = [0, 0];
    for (let at = 0; at < reference.length; at++) {
      const code = reference.charCodeAt(at);
      const letter = (code | 0x20) - 0x60;
      if (code >= 0x30 && code <= 0x39) row = row * 10 + code - 0x30;
      else if (letter >= 1 && letter <= 26 && row === 0) column = column * 26 + letter;
      else if (reference[at] !== "$") throw damagedZip(`a cell is at ${quote(reference)}`);
    }
    this.#column = column || this.#column + 1;
    this.#row = row || this.#row;
  }

  #closeCell(): void {
    const field =
      textField(this.#inline.take()) ||
      cellField(this.#value, this.#type, this.#style, this.#lookups);
    if (field === "") {
      // A formula whose result is empty text has a type for text.
      if (this.#hasFormula && this.#type === "n") this.uncomputed++;
      return;
    }
    const row = this.#row;
    if (!Number.isInteger(row) || row < 1 || row > LAST_ROW || this.#column > LAST_COLUMN)
      throw damagedZip("a cell is outside the sheet");
    this.#onCell(row, this.#column, field);
  }
}
