import { OptionError } from "../../../core/errors.js";
import { toCategory } from "../../../core/frames/columns.js";
import { Frame, missingColumn } from "../../../core/frames/frame.js";
import { quotePath } from "../../../core/wording.js";
import type { PlainFile } from "../../files/file-types.js";
import { rowsInRange } from "../../ranks/shares.js";
import { type Request, withListsSplit } from "../../request.js";
import type { Source } from "../../source.js";
import { sql } from "../../sql/sql.js";
import type { Opening } from "../format.js";
import { libsvmFrames } from "./frames.js";
import { queryNumbering, querySizes } from "./queries.js";

/** A sparse row is taken to have this many values. */
const SPARSE_VALUES = 100;

function chosenOf(
  whole: Frame,
  { required, columns, copies, kinds }: Request,
  path: string,
): Frame {
  const absent = required.find((name) => !whole.has(name));
  if (absent !== undefined)
    throw missingColumn(absent, whole.columnNames, `the LibSVM file ${quotePath(path)}`);
  const chosen = columns?.length ? whole.select(...columns) : whole;
  return Frame.of([
    ...chosen.columnNames.map((name) => [name, chosen.column(name)] as const),
    ...[...(copies ?? [])].map(
      ([name, original]) => [name, toCategory(whole.scalar(original))] as const,
    ),
  ]).cast(Object.fromEntries([...kinds].filter(([name]) => chosen.has(name))));
}

/** `path` is the table's name for messages. */
export async function libsvmSource(
  files: readonly PlainFile[],
  path: string,
  { request, cut, run }: Opening,
  batchValues: number | undefined,
): Promise<Source> {
  if (request.share && request.sql)
    throw new OptionError("sql", "ranks cannot query their shares of a LibSVM file");
  const paths = files.map((file) => file.path);
  const rowValues = Math.max(SPARSE_VALUES, request.indexed?.inputs.length ?? 0);
  const batchRows = request.sql ? Infinity : (batchValues ?? Infinity) / rowValues;
  // The first pass finds the faults, the highest index, and whether any row has a qid.
  let [rowCount, batchCount, width, hasQueries] = [0, 0, 0, false];
  let last = Frame.of([]);
  const fileRows: number[] = [];
  const onFileEnd = (count: number) => fileRows.push(count);
  for await (last of libsvmFrames(paths, request, { batchRows, onFileEnd }, run)) {
    const features = last.has("features") && last.column("features");
    if (features && features.kind === "vector") width = Math.max(width, features.slots.length);
    hasQueries ||= last.has("qid");
    rowCount += last.rowCount;
    batchCount++;
  }
  const sizes = hasQueries ? undefined : await querySizes(files, fileRows);
  const numbering = () =>
    sizes ? queryNumbering(sizes, cut ? undefined : request.share) : (batch: Frame) => batch;
  if (batchCount === 1) last = numbering()(last);
  const { signal, threads } = run;
  if (request.sql) last = await sql(request.sql, { data: last }, { signal, threads });
  const settled = withListsSplit(request, [
    ...last.columnNames,
    ...(hasQueries || sizes ? ["qid"] : []),
  ]);
  const again = { ...request, widths: new Map([["features", width]]) };
  async function* frames(): AsyncGenerator<Frame> {
    if (batchCount === 1) return yield chosenOf(last, settled, path);
    const withQueries = numbering();
    for await (const frame of libsvmFrames(paths, again, { batchRows, hasQueries }, run))
      yield chosenOf(withQueries(frame), settled, path);
  }
  return {
    source: [],
    rules: {},
    copies: settled.copies,
    nonFeatures: request.indexed?.inputs.some(({ name }) => name === "qid") ? [] : ["qid"],
    batches: () => (cut ? rowsInRange(frames(), cut, rowCount) : frames()),
  };
}
