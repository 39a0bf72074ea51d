// Reads the files that the prepare.py scripts write, and writes what score.py reads.
import { closeSync, openSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/**
 * @typedef {object} Table
 * @property {"classification" | "regression"} task
 * @property {number} train
 * @property {number} test
 * @property {{ name: string, levels?: string[] }[]} columns
 * @property {number} [classCount]
 * @property {number} [sparseWidth] If set, the features are sparse rows, in a folder for each part.
 */

/**
 * @param {string} folder
 * @returns {Table}
 */
export function readTable(folder) {
  return JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
}

/**
 * @param {string} folder
 * @param {string} name
 * @returns {ArrayBuffer}
 */
export function readBytes(folder, name) {
  return new Uint8Array(readFileSync(join(folder, `${name}.bin`))).buffer;
}

/**
 * @param {string} folder
 * @param {number} width
 * @returns {import("firesteel").VectorColumn}
 */
export function loadVectors(folder, width) {
  return {
    kind: "vector",
    storage: "sparse",
    slots: Array.from({ length: width }, (_, slot) => ({ name: String(slot) })),
    rowStarts: new Int32Array(readBytes(folder, "rowStarts")),
    indices: new Int32Array(readBytes(folder, "indices")),
    values: new Float64Array(readBytes(folder, "values")),
  };
}

/**
 * @param {string} folder
 * @param {Table} table
 * @param {"train" | "test"} part
 * @returns {Record<string, import("firesteel").ColumnSource>}
 */
export function loadColumns(folder, table, part) {
  const file = openSync(join(folder, `${part}.bin`), "r");
  const columns = [...table.columns, { name: "label" }].map(({ name, levels }) => {
    const array = levels ? new Int32Array(table[part]) : new Float32Array(table[part]);
    readSync(file, array);
    return [name, levels ? { kind: "category", codes: array, levels } : array];
  });
  closeSync(file);
  const named = Object.fromEntries(columns);
  if (table.sparseWidth) named.features = loadVectors(join(folder, part), table.sparseWidth);
  return named;
}

/**
 * @param {string} folder
 * @param {Table} table
 * @param {import("firesteel").Frame} answers
 */
export function writePredictions(folder, table, answers) {
  const column = answers.column(table.task === "classification" ? "probability" : "prediction");
  if (!("values" in column)) throw new TypeError("the predictions should be numbers");
  const scores =
    table.classCount === 2 ? column.values.filter((_, at) => at % 2 === 1) : column.values;
  writeFileSync(join(folder, "predictions.bin"), scores);
}
