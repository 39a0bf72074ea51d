import type { Field, ScalarKind } from "../core/frames/columns.js";
import type { Vocabulary } from "../core/frames/levels.js";
import type { SourceField } from "../core/stages/pipeline.js";
import type { ReadingRules } from "../core/stages/reading-rules.js";
import type { Warning } from "../core/warning.js";
import type { Share } from "./ranks/shares.js";
import type { SourceOptions } from "./source-options.js";
import type { Survey } from "./typing/survey.js";

/** What is wanted of a file. With a query, `required`, `columns`, `copies` and `kinds` are about its result. */
export interface Request extends SourceOptions {
  /** Columns that must be there. */
  readonly required: readonly string[];
  /** Those names in `required`, `kinds` and `copies` that may be several, separated by commas. */
  readonly lists?: readonly string[];
  /** The columns to read, if not all. */
  readonly columns?: readonly string[];
  /** Further columns by new names, as the file spells their values. */
  readonly copies?: ReadonlyMap<string, string>;
  /** The kinds to read columns as. Names that the table does not have are ignored. */
  readonly kinds: ReadonlyMap<string, ScalarKind>;
  /** Columns that cannot be vectors, such as a label. Lists in them stay text. */
  readonly scalars?: readonly string[];
  /** The lengths of the vectors that are wanted. */
  readonly widths?: ReadonlyMap<string, number>;
  /** The levels that a model knows, to which other spellings of the same values are changed. */
  readonly vocabularies?: ReadonlyMap<string, Vocabulary>;
  /** For a model with `absentEntries`: the columns that a LibSVM file's indices and label stand for. */
  readonly indexed?: { readonly inputs: readonly Field[]; readonly label: string };
  /** The kinds that a query should see, as long as the values fit them. */
  readonly source: readonly SourceField[];
  /** The reading rules of the training file, when the rows are for a model to predict. */
  readonly trained?: ReadingRules;
  /** Set if only one rank's part of the table is wanted. */
  readonly share?: Share;
  /** If set, all the rows are surveyed, and each column is judged by what this makes of its survey. */
  readonly surveyed?: (key: string, local: Survey) => Survey;
  /** A table whose numbers would take more than this is not held, but read again in batches. */
  readonly maxHeldBytes?: number;
  /** Called for each guess that changes values. */
  readonly warn: (warning: Warning) => void;
}

/** The names, with each that is no column but has commas taken for a list of names. */
export function splitLists(names: readonly string[], columns: readonly string[]): string[] {
  const split = (name: string) =>
    columns.includes(name) || !name.includes(",")
      ? [name]
      : name.split(",").map((part) => (columns.includes(part) ? part : part.trim()));
  return [...new Set(names.flatMap(split))];
}

/** A column of a list is copied once, under the list's name and its own place in it. */
function splitCopies(copies: ReadonlyMap<string, string>, split: (name: string) => string[]) {
  const names = new Map<string, string>();
  for (const [copy, list] of copies)
    for (const [place, original] of split(list).entries())
      if (!names.has(original)) names.set(original, place === 0 ? copy : `${copy}.${place}`);
  return new Map([...names].map(([original, copy]) => [copy, original]));
}

/** The request as it applies to a table with these columns. */
export function withListsSplit(request: Request, columns: readonly string[]): Request {
  const { required, kinds, copies, lists = [] } = request;
  const split = (name: string) => (lists.includes(name) ? splitLists([name], columns) : [name]);
  return {
    ...request,
    required: required.flatMap(split),
    kinds: new Map([...kinds].flatMap(([name, kind]) => split(name).map((item) => [item, kind]))),
    copies: copies && splitCopies(copies, split),
  };
}
