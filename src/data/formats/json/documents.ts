// A table may be one JSON document, laid out by columns or wrapped in an object. This finds its rows.
// The text is taken apart without being parsed, which would round long integers and reorder keys.

import { optionText } from "../../../core/option-text.js";
import { listOf, quote } from "../../../core/wording.js";
import type { Request } from "../../request.js";
import { spelledList } from "../../typing/spellings.js";

/** Keys under which programs and web services put a table's rows. */
const WRAPPERS = /^(data|rows|records|results?|items|values?)$/i;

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

const countsUp = (members: readonly Member[]) => members.every(({ key }, at) => key === `"${at}"`);

/** Whether the values are all strings, or all not. */
function areAlike(values: readonly Member[]): boolean {
  const present = values.filter(({ value }) => value !== "null");
  return new Set(present.map(({ value }) => value.startsWith('"'))).size <= 1;
}

/** Of an object of objects, whether the outer keys name the rows, where by default they are the columns. */
function isByRow(
  outer: readonly Member[],
  inner: readonly Member[][],
  expected: readonly string[],
): boolean {
  const names = (members: readonly Member[]) =>
    members.some(({ key }) => expected.includes(nameOf(key)));
  const [first = []] = inner;
  if (names(outer) !== names(first)) return names(first);
  if (countsUp(first)) return false;
  return (
    countsUp(outer) ||
    (!first.every(isRowNumber) && (outer.every(isRowNumber) || !inner.every(areAlike)))
  );
}

/** As pandas writes a frame: for each column an object of its values by row, or the other way round. */
function byIndex(
  members: readonly Member[],
  expected: readonly string[],
): Iterable<string> | undefined {
  const inner = members.map(({ value }) => membersOf(value));
  const [first = []] = inner;
  const hasSameKeys = (others: readonly Member[]) =>
    others.length === first.length && others.every(({ key }, at) => key === first[at]!.key);
  if (first.length === 0 || !inner.every(hasSameKeys)) return undefined;
  const values = inner.map((items) => items.map(({ value }) => value));
  const [index, fields, rows] = isByRow(members, inner, expected)
    ? [members, first, values]
    : [first, members, [...transposed(values)]];
  const keys = fields.map(({ key }) => key);
  if (index.every(isRowNumber)) return objects(keys, rows);
  // One row with a nested field would be like a table of one row or one column.
  if (members.length < 2 || first.length < 2) return undefined;
  return objects(
    ['"index"', ...keys],
    rows.map((row, at) => [index[at]!.key, ...row]),
  );
}

/** The member that holds the rows, within one or two wrappers, and the names of what is beside it. */
function unwrapped(
  members: readonly Member[],
  depth = 2,
): { rows: Member; others: string[] } | undefined {
  const found = members.flatMap((member) => {
    const { key, value, start } = member;
    if (members.length > 1 && !WRAPPERS.test(nameOf(key))) return [];
    const others = members.filter((other) => other !== member).map((other) => nameOf(other.key));
    if (/^\[\s*\{/.test(value) || (/^\[\s*\]$/.test(value) && WRAPPERS.test(nameOf(key))))
      return [{ rows: member, others }];
    const inner = depth > 1 && value.startsWith("{") && unwrapped(membersOf(value), depth - 1);
    return inner
      ? [
          {
            rows: { ...inner.rows, start: start + inner.rows.start },
            others: [...others, ...inner.others],
          },
        ]
      : [];
  });
  return found.length === 1 ? found[0] : undefined;
}

/** For each column, an array of its values. */
function byLists(members: readonly Member[], { widths }: Request): Iterable<string> | undefined {
  if (members.some(({ key }) => widths?.has(nameOf(key)))) return undefined;
  const lists = members.map(({ value }) => membersOf(value));
  const isColumn = (list: readonly Member[]) =>
    list.length === lists[0]!.length && !list.some(isNested);
  if (lists[0]!.length === 0 || !lists.every(isColumn)) return undefined;
  // A lone list of numbers is one row's vector.
  if (lists.length === 1 && spelledList(members[0]!.value)) return undefined;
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
  const wrapped = members.some(({ key }) => expected.includes(nameOf(key)))
    ? undefined
    : unwrapped(members);
  if (wrapped) {
    const { key, start, value } = wrapped.rows;
    // pandas describes its columns there.
    const others = wrapped.others.filter((name) => name !== "schema");
    const message = `the rows were taken from ${quote(nameOf(key))}, and ${listOf(others)} left out. If the file is one row, pass ${optionText("allRows", true)}.`;
    if (others.length > 0) request.warn({ code: "skipped-lines", column: null, message });
    return { start: start + 1, end: start + value.length - 1 };
  }
  if (members.every(({ value }) => value.startsWith("{"))) return byIndex(members, expected);
  return members.every(({ value }) => value.startsWith("["))
    ? byLists(members, request)
    : undefined;
}
