// Decides how to read all of a table's columns, since one may show how another is written.

import { DataError } from "../../core/errors.js";
import { type ScalarKind, wrongKind } from "../../core/frames/columns.js";
import { once } from "../../core/once.js";
import type { SourceField } from "../../core/stages/pipeline.js";
import type { ReadingRules } from "../../core/stages/reading-rules.js";
import { counted, quote } from "../../core/wording.js";
import type { RawField } from "../raw-table.js";
import type { Request } from "../request.js";
import { FITS, neededFits } from "./fits.js";
import { gapsAmong } from "./gap-words.js";
import { reportGuesses } from "./guess-reports.js";
import {
  type Conventions,
  FAMILIES,
  type Family,
  familyOf,
  type Judgement,
  judge,
  judgeAs,
  possibleSpellings,
} from "./judge-column.js";
import { fitting, type Group, isStrings, ORIGINS, type Survey } from "./survey.js";

/** A column that is being read, and what is known of it so far. */
export interface Subject {
  readonly name: string;
  readonly field: RawField;
  /** The kind that the caller has fixed, or the width of a vector that it needs. */
  readonly fixed?: ScalarKind | number;
  /** A kind to keep as long as the values fit it. */
  readonly likely?: SourceField["kind"];
  /** It has none if its kind does not depend on its values. */
  survey?: Survey;
}

export interface JudgingOptions {
  /** Whether the columns are for a query, which needs whole numbers in an integer type. */
  readonly isForQuery?: boolean;
  /** Whether a column that is not plain stays text. */
  readonly isPlainOnly?: boolean;
}

export interface Verdict {
  readonly judgements: readonly Judgement[];
  readonly rules: ReadingRules;
  /** Whether any column whose kind was inferred is not plain. */
  readonly isRespelt: boolean;
}

/**
 * Resolves columns that could be read either way: by what the file's other columns show, or failing
 * that by the training file's rules.
 */
function conventionsOf(subjects: readonly Subject[], request: Request): Conventions {
  const usualOf = (family: Family) => {
    const shown = subjects.flatMap(({ survey }) => {
      if (!survey || isStrings(survey) || familyOf(survey, 0.99) !== family) return [];
      const possible = possibleSpellings(survey, family);
      return possible.length === 1 ? possible : [];
    });
    if (shown.length === 0) return request.trained?.[FAMILIES[family].rule];
    return new Set(shown).size === 1 ? shown[0] : undefined;
  };
  const conventionOf = (family: Family) => {
    const stated = request[FAMILIES[family].rule];
    const found = once(() => ({ usual: stated ?? usualOf(family) }));
    return { stated, usual: () => found().usual };
  };
  return { number: conventionOf("number"), date: conventionOf("date") };
}

const unitInTraining = ({ trained }: Request, name: string) =>
  trained?.units?.find((entry) => entry.name === name)?.unit;

function inferred(
  survey: Survey,
  { likely }: Subject,
  conventions: Conventions,
  { isForQuery, isPlainOnly }: JudgingOptions,
): Judgement {
  const judged = judge(survey, conventions, likely);
  if (isStrings(survey))
    return judged?.kind === "date" && !judged.spelling && !judged.gaps
      ? judged
      : { kind: "category" };
  if (!judged) {
    const [lists] = fitting(survey, FITS.vector);
    if (lists) return { kind: "vector", width: Number(lists.unit) };
    const { typedKind = "number" } = survey;
    return { kind: typedKind === "seconds" ? "number" : typedKind };
  }
  const isPlain = !judged.example && !judged.gaps && !judged.doubt && judged.kind !== "vector";
  if (isPlainOnly && !isPlain) return { kind: "category" };
  return judged.kind === "integer" && !isForQuery ? { kind: "number", gaps: judged.gaps } : judged;
}

export function judgementsOf(
  subjects: readonly Subject[],
  request: Request,
  options: JudgingOptions,
): Judgement[] {
  const conventions = conventionsOf(subjects, request);
  return subjects.map((subject): Judgement => {
    const { name, field, fixed, likely, survey } = subject;
    if (typeof fixed === "number") return { kind: "vector", width: fixed };
    if (!survey) {
      const own = field.kind === "seconds" ? "number" : field.kind;
      return {
        kind: fixed ?? (!own || own === "string" || likely === "category" ? "category" : own),
      };
    }
    if (!fixed) {
      const judged = inferred(survey, subject, conventions, options);
      const isText = !(survey.origins & ORIGINS.typed) && request.scalars?.includes(name);
      return judged.kind === "vector" && isText ? { kind: "category" } : judged;
    }
    const takesSeconds =
      fixed === "number" && (!request.trained || unitInTraining(request, name) === "seconds");
    const judged = judgeAs(survey, fixed, conventions);
    return takesSeconds ? { ...judged, takesSeconds } : judged;
  });
}

/** The first value that cannot be read so. */
function firstMisfit({ groups }: Survey, reading: Judgement): Group | undefined {
  const needed = FITS.gap | neededFits(reading);
  return groups.find(
    ({ fits, unit }) =>
      !(fits & needed) || (reading.kind === "vector" && unit && Number(unit) !== reading.width),
  );
}

function checkFits({ name, fixed, survey }: Subject, judgement: Judgement): void {
  if (fixed === undefined || !survey) return;
  const { kind, doubt, culprit } = judgement;
  if (doubt) {
    const row = survey.groups.find(({ example }) => example === culprit)?.row;
    const message = `column ${quote(name)} must hold ${fixed}s, but ${row ? `in row ${row} ` : ""}${doubt}`;
    throw new DataError(message, { column: name, row });
  }
  const misfit = firstMisfit(survey, judgement);
  if (!misfit) return;
  const { fits, row, example } = misfit;
  if (typeof fixed === "number")
    throw new DataError(
      `column ${quote(name)} must hold lists of ${counted(fixed, "number")}, but row ${row} has ${quote(example)}`,
      { column: name, row },
    );
  const isNumber = fits & FITS.typed && fits & FITS.number && !Number.isNaN(Number(example));
  throw wrongKind(
    { name, kind: kind === "integer" ? "number" : kind },
    row,
    isNumber ? Number(example) : example,
  );
}

/** The words that seem to mean a missing value in each column of categories. */
function gapWords(subjects: readonly Subject[], judgements: readonly Judgement[]) {
  const usual = new Set(
    subjects.flatMap(({ survey }, at) =>
      survey?.present && judgements[at]!.kind !== "category"
        ? fitting(survey, FITS.gap).map(({ example }) => example)
        : [],
    ),
  );
  return subjects.flatMap(({ name, fixed, likely, survey }, at) => {
    const isOpen = judgements[at]!.kind === "category" && !fixed && !likely;
    if (!isOpen || !survey || isStrings(survey) || survey.origins === ORIGINS.typed) return [];
    const words = gapsAmong(survey.signs, usual);
    return words.length > 0 ? [[name, words] as const] : [];
  });
}

function unitOf({ field, survey }: Subject, { kind }: Judgement) {
  if (kind !== "number") return undefined;
  if (survey?.groups.some(({ unit }) => unit === "%")) return "percent";
  const hasClocks = survey && fitting(survey, FITS.seconds).length > 0;
  return hasClocks || (survey?.typedKind ?? field.kind) === "seconds" ? "seconds" : undefined;
}

function rulesOf(
  subjects: readonly Subject[],
  judgements: readonly Judgement[],
  request: Request,
): ReadingRules {
  const spellingOf = (family: Family) =>
    request[FAMILIES[family].rule] ??
    judgements.find(({ kind, spelling }) => kind === family && spelling)?.spelling;
  const gaps = subjects.flatMap(({ name }, at) => {
    const words = judgements[at]!.gaps;
    return words ? [{ name, words }] : [];
  });
  const units = subjects.flatMap((subject, at) => {
    const unit = unitOf(subject, judgements[at]!);
    return unit ? [{ name: subject.name, unit }] : [];
  });
  const rules = {
    decimal: spellingOf("number"),
    dateOrder: spellingOf("date"),
    missing: request.missing,
    gaps: gaps.length > 0 ? gaps : undefined,
    units: units.length > 0 ? units : undefined,
  };
  return Object.fromEntries(Object.entries(rules).filter(([, rule]) => rule !== undefined));
}

/** Judges columns whose rows have all been surveyed. Throws at a misfit, and warns of guesses. */
export function verdictOn(
  subjects: readonly Subject[],
  request: Request,
  options: JudgingOptions & { readonly delimiter?: string },
): Verdict {
  const judged = judgementsOf(subjects, request, options);
  for (const [at, subject] of subjects.entries()) checkFits(subject, judged[at]!);
  const cleared = new Map(request.missing ? [] : gapWords(subjects, judged));
  const strays = subjects.flatMap(({ name, survey }, at) => {
    const first = survey && judged[at]!.gaps && firstMisfit(survey, judged[at]!);
    return first ? [[name, [first.row, first.example]] as const] : [];
  });
  const epochs = subjects.filter(
    ({ fixed, survey }) => fixed === "date" && survey && fitting(survey, FITS.epoch).length > 0,
  );
  const rounded = subjects.flatMap(({ name, fixed, survey }, at) => {
    const isInferred = !fixed && survey && judged[at]!.kind === "number";
    const first = isInferred && survey.groups.find(({ fits }) => fits & FITS.inexact);
    return first ? [[name, first.example] as const] : [];
  });
  reportGuesses(
    new Map(subjects.map(({ name }, at) => [name, judged[at]!])),
    {
      mayGroupByPoints: options.delimiter === ";" && !request.trained,
      cleared,
      strays: new Map(strays),
      epochs: epochs.map(({ name }) => name),
      rounded: new Map(rounded),
      isSettled: (kind) => Boolean(request[FAMILIES[kind].rule]),
    },
    request.warn,
  );
  const judgements = judged.map((judgement, at) => {
    const gaps = cleared.get(subjects[at]!.name);
    return gaps ? { ...judgement, gaps } : judgement;
  });
  return {
    judgements,
    rules: rulesOf(subjects, judgements, request),
    isRespelt: judged.some(
      ({ kind, example, gaps }, at) =>
        !subjects[at]!.fixed && (example || gaps || kind === "vector"),
    ),
  };
}

/** Whether the column was percentages in training, and now has no such sign. */
export function lacksPercentSigns({ name, survey }: Subject, request: Request): boolean {
  return (
    unitInTraining(request, name) === "percent" && !survey?.groups.some(({ unit }) => unit === "%")
  );
}
