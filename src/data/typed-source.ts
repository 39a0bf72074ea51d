import { Frame } from "../core/frames/frame.js";
import { select, withoutMargins, withVectorsJoined } from "./choices.js";
import { tidyNames } from "./column-names.js";
import type { Opening } from "./formats/format.js";
import { rowsInRange } from "./ranks/shares.js";
import { isTooLarge, type RawTable } from "./raw-table.js";
import { withListsSplit } from "./request.js";
import { describeSource, type Layout, type Projection, type Source } from "./source.js";
import { type TypedColumn, typeTable } from "./typing/typed-table.js";

/** A rank that must parse the whole file to find its rows does so in batches of this size. */
const SHARE_BATCH_VALUES = 1 << 21;

function fieldOf(raw: RawTable, { name, index, reading }: TypedColumn): Layout["fields"][number] {
  const kind = reading.kind === "integer" ? "number" : reading.kind;
  // DuckDB gives text in batches only from a copy of the table.
  const isTyped = !raw.relation || (raw.fields[index]!.kind ?? "string") !== "string";
  return { name, kind, isPlain: isTyped && (kind === "number" || kind === "boolean") };
}

/** Runs the request's query on a raw table, if it has one, and then chooses columns and kinds. */
export async function typedSource(
  opened: RawTable,
  path: string,
  opening: Opening,
  batchValues: number | undefined,
): Promise<Source> {
  const { request: given, expected, run } = opening;
  const namesOf = ({ fields }: RawTable, wanted: readonly string[]) =>
    tidyNames(
      fields.map(({ name }) => name),
      wanted,
    );
  const ownNames = namesOf(opened, expected);
  const all = ownNames.map((name, index) => ({ name, index }));
  const queried = given.sql
    ? await (await import("./sql/queried-table.js")).queryTable(
        await opening.database(),
        opened,
        all,
        given,
        run,
      )
    : undefined;
  const result = queried?.result ?? opened;
  const mayBeLarge = await isTooLarge(result, result.fields.length, given.maxHeldBytes);
  const raw = (mayBeLarge && (await result.settled?.())) || result;
  const names = queried ? raw.fields.map(({ name }) => name) : ownNames;
  const request = withListsSplit(given, names);
  const selection = select(raw, names, request, describeSource(path, given.sql));
  const cut = opened.isShare ? undefined : opening.cut;
  // The file's own spellings have been undone before the query.
  const { decimal, dateOrder, missing, trained, ...plain } = request;
  const typed = await typeTable(
    raw,
    {
      ...selection,
      guesses: [],
      batchValues: batchValues ?? (cut && SHARE_BATCH_VALUES),
      maxHeldBytes: selection.spread.size > 0 ? undefined : given.maxHeldBytes,
    },
    queried ? plain : request,
    run,
  );
  const columns = withoutMargins(raw, typed.columns, request.required);
  async function* frames({ columns: only, ...manner }: Projection = {}): AsyncGenerator<Frame> {
    const wanted = only && new Set(only.flatMap((name) => selection.spread.get(name) ?? name));
    const chosen = columns.filter(({ name }) => wanted?.has(name) ?? true);
    for await (const { rowCount, columns: batch } of typed.batches(chosen, manner)) {
      const named = batch.map((column, at) => [chosen[at]!.name, column] as const);
      yield Frame.of(withVectorsJoined(named, selection, rowCount), rowCount);
    }
  }
  return {
    source: queried?.source ?? [],
    rules: (queried ?? typed).rules,
    copies: request.copies,
    ...(typed.isLarge && {
      layout: { rowCount: typed.rowCount, fields: columns.map((column) => fieldOf(raw, column)) },
    }),
    batches: (projection) =>
      cut ? rowsInRange(frames(projection), cut, typed.rowCount) : frames(projection),
  };
}
