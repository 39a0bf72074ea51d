import type { PlainColumn } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { inSteps, type Steps } from "../../core/running/steps.js";
import { allRows } from "../../core/tables/sorting.js";

// Finds the rows that two tables share, by hashing. Both must have the same columns.

const SAMPLE_ROWS = 5000;

function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

const number = new Float64Array(1);
const words = new Int32Array(number.buffer);

function hashNumber(value: number): number {
  number[0] = value + 0;
  return Number.isNaN(value) ? 0 : mix(mix(1, words[0]!), words[1]!);
}

function hashText(text: string): number {
  let hash = 1;
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

/** A row's hash depends on its values, and not on how the column codes them. */
function hasherOf(column: PlainColumn): (row: number) => number {
  if (column.kind === "category") {
    const { codes } = column;
    const hashes = Int32Array.from(column.levels, hashText);
    return (row) => (codes[row]! < 0 ? 0 : hashes[codes[row]!]!);
  }
  const { values } = column;
  if (column.kind !== "vector") return (row) => hashNumber(values[row]!);
  const width = column.slots.length;
  const sparse = column.storage === "sparse" ? column : undefined;
  return (row) => {
    const [begin, end] = sparse
      ? [sparse.rowStarts[row]!, sparse.rowStarts[row + 1]!]
      : [row * width, (row + 1) * width];
    let hash = 1;
    for (let at = begin; at < end; at++) {
      if (values[at] !== 0)
        hash = mix(mix(hash, sparse ? sparse.indices[at]! : at - begin), hashNumber(values[at]!));
    }
    return hash;
  };
}

/**
 * Returns 1 for each test row that duplicates a training row, and 0 for the others. Column by
 * column, only the training rows that may still match are kept, and those soon are few.
 */
export function* markCopies(training: Frame, test: Frame): Steps<Float64Array> {
  const sought = new Int32Array(test.rowCount);
  const wanted = new Uint8Array(2 ** 18);
  const [rows, hashes] = [allRows(training.rowCount), new Int32Array(training.rowCount)];
  let count = rows.length;
  for (const name of test.columnNames) {
    const soughtAt = hasherOf(test.plain(name));
    wanted.fill(0);
    for (let row = 0; row < sought.length; row++) {
      sought[row] = mix(sought[row]!, soughtAt(row));
      wanted[sought[row]! >>> 14] = 1;
    }
    const hashAt = hasherOf(training.plain(name));
    let kept = 0;
    yield* inSteps(count, (begin, end) => {
      let to = kept;
      for (let at = begin; at < end; at++) {
        const hash = mix(hashes[at]!, hashAt(rows[at]!));
        rows[to] = rows[at]!;
        hashes[to] = hash;
        to += wanted[hash >>> 14]!;
      }
      kept = to;
    });
    count = kept;
    yield;
  }
  const found = new Set<number>();
  yield* inSteps(count, (begin, end) => {
    for (let at = begin; at < end; at++) found.add(hashes[at]!);
  });
  return Float64Array.from(sought, (hash) => Number(found.has(hash)));
}

/**
 * The chance that a new row matches one of `rowCount` training rows, if columns were independent.
 * `training` may be a sample of them.
 */
export function* chanceOfCopy(training: Frame, rowCount: number): Steps<number> {
  const sample = training.sample({ count: Math.min(SAMPLE_ROWS, training.rowCount) });
  let alike = 1;
  for (const name of sample.columnNames) {
    const hashAt = hasherOf(sample.plain(name));
    const hashes = Int32Array.from({ length: sample.rowCount }, (_, row) => hashAt(row)).sort();
    yield;
    let pairs = 0;
    for (let at = 1, run = 0; at < hashes.length; at++) {
      run = hashes[at] === hashes[at - 1] ? run + 1 : 0;
      pairs += run;
    }
    alike *= (2 * pairs) / (hashes.length * (hashes.length - 1) || 1);
  }
  // Hashes collide too.
  return -Math.expm1(-rowCount * (alike + 2 ** -32));
}
