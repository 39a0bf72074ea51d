import { isDeepStrictEqual } from "node:util";
import type { Cluster } from "../../core/cluster/cluster.js";
import { tidied } from "../../core/cluster/pooled-frames.js";
import { DataError } from "../../core/errors.js";
import { type Column, firstPresent, isScalar } from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import { optionText } from "../../core/option-text.js";
import type { SourceField } from "../../core/stages/pipeline.js";
import type { ReadingRules } from "../../core/stages/reading-rules.js";
import type { Warning } from "../../core/warning.js";
import { listOf, quote } from "../../core/wording.js";
import type { Request } from "../request.js";
import type { Table } from "../source.js";
import { mergedSurvey, type Survey } from "../typing/survey.js";

// Each rank guesses kinds and spellings from its own files. Where they differ, all read again.

/** What a rank tells the others of its share. */
interface Outline extends Omit<Table, "frame"> {
  readonly rank: number;
  readonly columns: readonly { name: string; empty: Column; hasValues: boolean }[];
}

function outlineOf({ frame, source, rules }: Table, rank: number): Outline {
  const none = frame.take([]);
  const columns = frame.columnNames.map((name) => {
    const column = frame.column(name);
    const hasValues = isScalar(column) ? firstPresent(column) >= 0 : true;
    return { name, empty: tidied(none.column(name)), hasValues };
  });
  return { rank, columns, source, rules };
}

const SETTLED_BY = {
  encoding: ["encodings", optionText("encoding")],
  decimal: ["decimal marks", optionText("decimal")],
  dateOrder: ["orders of day and month", optionText("dateOrder")],
} as const;

/**
 * Codes of warnings about guesses. A second reading is given these guesses as settled, and so would
 * not warn of them again.
 */
const CARRIED_WARNINGS = ["guessed-encoding", "stray-values", "missing-words"];

function choicesOf(all: readonly ReadingRules[], name: keyof typeof SETTLED_BY): string[] {
  return [...new Set(all.flatMap((rules) => rules[name] ?? []))];
}

function mergedRules(all: readonly ReadingRules[]): ReadingRules {
  for (const [name, [things, flag]] of Object.entries(SETTLED_BY)) {
    const found = choicesOf(all, name as keyof typeof SETTLED_BY);
    if (found.length > 1)
      throw new DataError(
        `the ranks' files have different ${things}: ${listOf(found)}; say which is meant with ${flag}`,
      );
  }
  const listed = all.flatMap(({ gaps = [] }) => gaps);
  const gaps = [...new Set(listed.map(({ name }) => name))].map((name) => ({
    name,
    words: [...new Set(listed.flatMap((entry) => (entry.name === name ? entry.words : [])))].sort(),
  }));
  return { ...Object.assign({}, ...all), ...(gaps.length > 0 && { gaps }) };
}

/** A column that is whole numbers in one share and fractions in another is numbers. */
function mergedSource(outlines: readonly Outline[]): SourceField[] {
  const generality = ["integer", "boolean", "date", "number", "category"];
  const fields = outlines.flatMap(({ source }) => source);
  const kinds = new Map<string, SourceField["kind"]>();
  for (const { name, kind } of fields)
    if (generality.indexOf(kind) >= generality.indexOf(kinds.get(name) ?? kind))
      kinds.set(name, kind);
  return [...kinds].map(([name, kind]) => ({ name, kind }));
}

/** Lists the distinct forms that each column takes, among the shares that have values in it. */
function formsOf(outlines: readonly Outline[]): Map<string, Column[]> {
  const namesOf = ({ columns }: Outline) => columns.map(({ name }) => name);
  const odd = outlines.find(
    (outline) => !isDeepStrictEqual(namesOf(outline), namesOf(outlines[0]!)),
  );
  if (odd) {
    throw new DataError(
      `rank ${outlines[0]!.rank}'s files have the columns ${listOf(namesOf(outlines[0]!), 30)}, but rank ${odd.rank}'s have ${listOf(namesOf(odd), 30)}`,
    );
  }
  return new Map(
    outlines[0]!.columns.map(({ name, empty }, at) => {
      const withValues = outlines
        .map(({ columns }) => columns[at]!)
        .filter(({ hasValues }) => hasValues);
      const key = (column: Column) =>
        column.kind === "vector" ? column.slots.length : column.kind;
      const forms = [
        ...new Map(withValues.map((column) => [key(column.empty), column.empty])).values(),
      ];
      return [name, forms.length > 0 ? forms : [empty]];
    }),
  );
}

/** Returns the request with a fixed kind or width for each column on which the shares differ. */
function settling(request: Request, forms: ReadonlyMap<string, Column[]>): Request {
  const kinds = new Map(request.kinds);
  const widths = new Map(request.widths);
  for (const [name, variants] of forms) {
    if (variants.length === 1) continue;
    if (variants[0]!.kind === "vector")
      widths.set(name, Math.max(...variants.map((one) => ("slots" in one ? one.slots.length : 0))));
    else kinds.set(name, "category");
  }
  return { ...request, kinds, widths };
}

/** Returns whether the shares, each judged alone, parsed some column's text differently. */
function judgedApart(outlines: readonly Outline[]): boolean {
  const rules = outlines.map((outline) => outline.rules);
  const merged = new Map(mergedSource(outlines).map(({ name, kind }) => [name, kind]));
  return (
    choicesOf(rules, "decimal").length > 1 ||
    choicesOf(rules, "dateOrder").length > 1 ||
    outlines.some(({ source }) =>
      source.some(({ name, kind }) => kind !== "category" && merged.get(name) === "category"),
    ) ||
    [...formsOf(outlines).values()].some((forms) => forms.length > 1 && isScalar(forms[0]!))
  );
}

/** The request that judges each column by all the ranks' rows, as one process would. */
async function withPooledSurveys(
  cluster: Cluster,
  request: Request,
  readOwn: (request: Request) => Promise<unknown>,
): Promise<Request> {
  const found = new Map<string, Survey>();
  const surveyed = (key: string, local: Survey) => {
    found.set(key, local);
    return local;
  };
  await readOwn({ ...request, surveyed, warn: () => undefined });
  const all = cluster.allGather(found);
  return {
    ...request,
    surveyed: (key, local) => {
      const shares = all.flatMap((surveys) => surveys.get(key) ?? []);
      return shares.length > 0 ? mergedSurvey(shares) : local;
    },
  };
}

/** This rank's share, of the same columns and kinds as every other's. `readOwn` gives nothing if it has no file. */
export async function readAgreed(
  cluster: Cluster,
  given: Request,
  readOwn: (request: Request) => Promise<Table | undefined>,
): Promise<Table> {
  let request: Request = { ...given, share: { rank: cluster.rank, size: cluster.size } };
  let warnings: Warning[] = [];
  const readAll = async () => {
    const local = await readOwn({ ...request, warn: (warning) => warnings.push(warning) });
    const all = cluster.allGather(local && outlineOf(local, cluster.rank));
    return { local, outlines: all.filter((one) => one !== undefined) };
  };
  let { local, outlines } = await readAll();
  if (judgedApart(outlines)) {
    request = await withPooledSurveys(cluster, request, readOwn);
    warnings = [];
    ({ local, outlines } = await readAll());
  }
  for (let attempt = 0; ; attempt++) {
    const rules = mergedRules(outlines.map((one) => one.rules));
    const source = mergedSource(outlines);
    const forms = formsOf(outlines);
    const disputed = [...forms].find(([, found]) => found.length > 1);
    const guessedAlike = outlines.every((one) =>
      isDeepStrictEqual([one.rules, one.source], [outlines[0]!.rules, outlines[0]!.source]),
    );
    if (attempt === 0 && !guessedAlike) {
      request = { ...request, trained: { ...request.trained, ...rules }, source };
    } else if (disputed && attempt < 2) {
      request = settling(request, forms);
    } else if (disputed) {
      throw new DataError(`the ranks' shares disagree on the kind of ${quote(disputed[0])}`, {
        column: disputed[0],
      });
    } else {
      for (const warning of warnings) given.warn(warning);
      const none = Frame.of(
        [...forms].map(([name, [empty]]) => [name, empty!] as const),
        0,
      );
      const frame =
        local && isDeepStrictEqual(local.frame.schema, none.schema)
          ? local.frame
          : Frame.concat(local ? [none, local.frame] : [none]);
      return { ...local, frame, source, rules: { ...request.trained, ...rules } };
    }
    warnings = warnings.filter(
      ({ code, column }) =>
        CARRIED_WARNINGS.includes(code) && request.kinds.get(column ?? "") !== "category",
    );
    ({ local, outlines } = await readAll());
  }
}
