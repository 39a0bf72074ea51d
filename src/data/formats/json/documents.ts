// A table may be one JSON document, laid out by columns or wrapped in an object. This finds its rows.
// The text is taken apart without being parsed, which would round long integers and reorder keys.

import type { Request } from "../../request.js";

/** Keys under which programs and web services put a table's rows. */
const WRAPPERS = /^(data|rows|records|results?|items|values?)$/i;
/** Objects with this many keys in common are columns, even if those are no row numbers. */
const MIN_INDEXED_ROWS = 5;

/** A member of an object, or an item of an array, whose key is then empty. */
interface Member {
  /** The key with its quotes, and the value, as the file has them. */
  readonly key: string;
  readonly value: string;
  /** The value's offset. */
  readonly start: number;
}

function membersOf(text: string): Member[] {
  const members: Member[] = [];
  let [depth, start, key] = [0, 0, ""];
  for (const { 0: token, index } of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]/g)) {
    if (token === "[" || token === "{") {
      if (depth++ === 0) start = index + 1;
      continue;
    }
    const isClosing = token === "]" || token === "}";
    if ((isClosing ? depth-- : depth) !== 1 || token.length > 1) continue;
    const piece = text.slice(start, index);
    const value = piece.trim();
    if (token === ":") key = value;
    else if (value)
      members.push({ key, value, start: start + piece.length - piece.trimStart().length });
    start = index + 1;
  }
  return members;
}

const nameOf = (key: string) => Buffer.from(key.slice(1, -1), "latin1").toString();
const isNested = ({ value }: Member) => /^[[{]/.test(value);
const isRowNumber = ({ key }: Member) => /^"-?\d+"$/.test(key);

function* objects(keys: readonly string[], rows: Iterable<readonly string[]>): Generator<string> {
  for (const row of rows)
    yield `{${row.map((value, at) => `${keys[at] ?? `"c${at}"`}:${value}`).join()}}\n`;
}

function* itemsOfEach(lists: readonly Member[]): Generator<string[]> {
  for (const list of lists) yield membersOf(list.value).map(({ value }) => value);
}

function* transposed(columns: readonly (readonly string[])[]): Generator<string[]> {
  for (const row of columns[0]!.keys()) yield columns.map((column) => column[row]!);
}

/** As pandas writes a frame by default: for each column, an object of its values by row. */
function byIndex(members: readonly Member[]): Iterable<string> | undefined {
  const inner = members.map(({ value }) => membersOf(value));
  const index = inner[0]!;
  const isNumbered = index.length > 0 && index.every(isRowNumber);
  if (!isNumbered && members.every(isRowNumber)) return members.map(({ value }) => `${value}\n`);
  const isAlike = (column: readonly Member[]) =>
    column.length === index.length && column.every(({ key }, row) => key === index[row]!.key);
  if (!inner.every(isAlike) || (!isNumbered && index.length < MIN_INDEXED_ROWS)) return undefined;
  const columns = inner.map((column) => column.map(({ value }) => value));
  const keys = members.map(({ key }) => key);
  return isNumbered
    ? objects(keys, transposed(columns))
    : objects(['"index"', ...keys], transposed([index.map(({ key }) => key), ...columns]));
}

/** For each column, an array of its values. */
function byLists(members: readonly Member[], { widths }: Request): Iterable<string> | undefined {
  if (members.some(({ key }) => widths?.has(nameOf(key)))) return undefined;
  const lists = members.map(({ value }) => membersOf(value));
  const isColumn = (list: readonly Member[]) =>
    list.length === lists[0]!.length && !list.some(isNested);
  if (lists[0]!.length === 0 || !lists.every(isColumn)) return undefined;
  const columns = lists.map((list) => list.map(({ value }) => value));
  return objects(
    members.map(({ key }) => key),
    transposed(columns),
  );
}

/**
 * Finds the rows of a document, given as Latin-1 so that offsets are those of its bytes. They are
 * either a range of it, or lines to write anew. Returns undefined if it is just one row.
 */
export function rowsOfDocument(
  text: string,
  request: Request,
  expected: readonly string[],
): { start: number; end: number } | Iterable<string> | undefined {
  const members = membersOf(text);
  if (members.length === 0) return undefined;
  if (members[0]!.key === "") return objects([], itemsOfEach(members));
  const named = (name: string) => members.find(({ key }) => key === `"${name}"`)?.value ?? "";
  if (named("columns").startsWith("[") && /^\[\s*\[/.test(named("data"))) {
    const keys = membersOf(named("columns")).map(({ value }) =>
      value.startsWith('"') ? value : JSON.stringify(value),
    );
    return objects(keys, itemsOfEach(membersOf(named("data"))));
  }
  const wrapped = members.filter(
    ({ key, value }) =>
      /^\[\s*\{/.test(value) && (members.length === 1 || WRAPPERS.test(nameOf(key))),
  );
  if (wrapped.length === 1 && !members.some(({ key }) => expected.includes(nameOf(key)))) {
    const { start, value } = wrapped[0]!;
    return { start: start + 1, end: start + value.length - 1 };
  }
  if (members.every(({ value }) => value.startsWith("{"))) return byIndex(members);
  return members.every(({ value }) => value.startsWith("["))
    ? byLists(members, request)
    : undefined;
}
