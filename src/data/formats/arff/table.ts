import { freeName, quote } from "../../../core/wording.js";
import { CellsBuilder } from "../../cells.js";
import type { PlainFile } from "../../files/file-types.js";
import type { RawTable } from "../../raw-table.js";
import type { Opening } from "../format.js";
import { joinedParts, openEach } from "../joined-parts.js";
import { type Attribute, numericAttribute } from "./attributes.js";
import { readHeader } from "./header.js";
import { lineError, linesOf, MISSING, type Token, tokensOf, tokenText } from "./lines.js";
import { rowValues } from "./rows.js";

/** The count of rows is not known beforehand, so even a whole file is gathered in batches. */
const MAX_BATCH_VALUES = 1 << 22;
const MAX_BATCH_ROWS = 1 << 16;
const VALUE_LENGTH = 8;

function addValue(
  attribute: Attribute,
  cells: CellsBuilder,
  row: number,
  token: Token | undefined,
  line: number,
): void {
  if (token === MISSING) return;
  if (typeof token !== "symbol" && attribute.add(cells, row, token)) return;
  throw lineError(
    line,
    `has ${quote(tokenText(token))} for ${quote(attribute.name)}, which is not ${typeof token === "symbol" ? "in quotes" : attribute.expected}; correct it, or write ? if it is missing`,
  );
}

async function openFile(file: PlainFile, { request, run }: Opening): Promise<RawTable> {
  const { attributes, lastLine, hasWeights } = await readHeader(file, run);
  const weight = freeName(
    "weight",
    attributes.map(({ name }) => name),
  );
  const fields = hasWeights ? [...attributes, numericAttribute(weight)] : attributes;
  if (hasWeights) {
    const message = `the rows have ARFF weights, which were read as the column ${quote(weight)}. Name it as the weight in training, or it will be an input like any other.`;
    request.warn({ code: "instance-weights", column: weight, message });
  }
  return {
    fields: fields.map(({ name, kind }) => ({ name, kind })),
    async *scan(wanted, { batchValues = Infinity, sampleRows = MAX_BATCH_ROWS }) {
      const rowLimit = Math.min(batchValues, MAX_BATCH_VALUES) / Math.max(1, wanted.length);
      const capacity = Math.min(sampleRows, Math.ceil(rowLimit));
      const begin = () => wanted.map(() => new CellsBuilder(capacity));
      let [builders, rowCount, length, line] = [begin(), 0, 0, 0];
      const finish = () => ({ rowCount, cells: builders.map((cells) => cells.finish(rowCount)) });
      for await (const lines of linesOf(file, run)) {
        for (const text of lines) {
          const tokens = ++line > lastLine ? tokensOf(text, line) : [];
          if (tokens.length === 0) continue;
          if (rowCount === capacity || length > batchValues * VALUE_LENGTH) {
            yield finish();
            [builders, rowCount, length] = [begin(), 0, 0];
          }
          const values = rowValues(tokens, attributes.length, line);
          for (let at = 0; at < wanted.length; at++) {
            const { field } = wanted[at]!;
            addValue(fields[field]!, builders[at]!, rowCount, values[field], line);
          }
          rowCount++;
          length += text.length;
        }
      }
      yield finish();
    },
  };
}

export async function openArff(files: readonly PlainFile[], opening: Opening): Promise<RawTable> {
  return joinedParts(files, await openEach(files, (file) => openFile(file, opening)));
}
