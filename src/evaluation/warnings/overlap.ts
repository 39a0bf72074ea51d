import type { Column } from "../../core/columns.js";
import type { Frame } from "../../core/frame.js";
import { Random } from "../../core/random.js";
import type { RunOptions } from "../../core/run.js";
import { inSteps, paced, type Steps } from "../../core/steps.js";
import type { Warning } from "../../core/warning.js";

const SAMPLE_ROWS = 5000;
const LEAST_SHARE = 0.01;
const LEAST_ROWS = 3;
/** In a table of a few small categories, rows repeat by chance. Copies must far outnumber those. */
const CHANCE_FACTOR = 10;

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
function hasherOf(column: Column): (row: number) => number {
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

/** With `random`, each column is read at rows of its own, which leaves only what chance would make. */
function* hashRows(frame: Frame, names: readonly string[], random?: Random): Steps<Int32Array> {
  const hashes = new Int32Array(frame.rowCount);
  for (const name of names) {
    const hashAt = hasherOf(frame.column(name));
    yield* inSteps(hashes.length, (begin, end) => {
      for (let row = begin; row < end; row++)
        hashes[row] = mix(
          hashes[row]!,
          hashAt(random ? Math.floor(random.next() * hashes.length) : row),
        );
    });
  }
  return hashes;
}

/** How many of the test rows are among the training rows, and how many would be by chance. */
function* countCopies(training: Frame, test: Frame): Steps<number[]> {
  const names = test.columnNames;
  const lists = [yield* hashRows(test, names), yield* hashRows(test, names, new Random(0))];
  // Few training rows pass this filter, and so few take the slower look-up.
  const wanted = new Uint8Array(2 ** 20);
  for (const list of lists) for (const hash of list) wanted[hash >>> 12] = 1;
  const found = new Set<number>();
  const hashes = yield* hashRows(training, names);
  yield* inSteps(hashes.length, (begin, end) => {
    for (let row = begin; row < end; row++)
      if (wanted[hashes[row]! >>> 12]) found.add(hashes[row]!);
  });
  return lists.map((list) => list.filter((hash) => found.has(hash)).length);
}

/** Both frames hold just the columns to compare. `what` names the test rows. */
export async function overlapWarnings(
  training: Frame,
  test: Frame,
  what: string,
  run: RunOptions,
): Promise<Warning[]> {
  const sample = test.rowCount > SAMPLE_ROWS ? test.sample({ count: SAMPLE_ROWS }) : test;
  const [copies, byChance] = await paced(countCopies(training, sample), run);
  const share = copies! / sample.rowCount;
  if (share < LEAST_SHARE || copies! < LEAST_ROWS || copies! <= CHANCE_FACTOR * byChance!)
    return [];
  const message = `${Math.round(100 * share)}% of ${what} are copies of training rows, which flatters the scores. Drop duplicates, keep related rows together with a group, and up-sample only within the pipeline.`;
  return [{ code: "train-test-overlap", column: null, message }];
}
