import { type Field, SCALAR_KINDS, type ScalarKind } from "../core/frames/columns.js";
import type { Vocabulary } from "../core/frames/levels.js";
import { columnName, fieldOf, integer, isRecord, list, number, text } from "../core/options.js";
import { areCosts } from "../core/scores/costs.js";
import { LIFETIMES } from "../core/scores/lifetimes.js";
import {
  type Centres,
  labelValue,
  MAX_CLASSES,
  type Offset,
  type OwnLoss,
  type Ranking,
  type Survival,
  type Target,
} from "../core/stages/target.js";
import { ndcgOptions } from "../core/tasks/ranking.js";

// A checksum shows that a file is as it was written, not that it was written by us.

export function ensure(condition: boolean, what: string): void {
  if (!condition) throw new TypeError(`its ${what} are not valid`);
}

export function isFiniteArray(values: unknown, length: number): boolean {
  return (
    values instanceof Float64Array && values.length === length && values.every(Number.isFinite)
  );
}

/** Whether every value is a whole number from `least` to below `limit`. */
export function isIndexArray(
  values: unknown,
  length: number,
  least: number,
  limit: number,
): boolean {
  return (
    values instanceof Int32Array &&
    values.length === length &&
    values.every((value) => value >= least && value < limit)
  );
}

export function areNames(names: unknown): boolean {
  return list(columnName).accepts(names);
}

export function isScalarField({ name, kind }: Field<ScalarKind>): boolean {
  return columnName.accepts(name) && SCALAR_KINDS.includes(kind);
}

export function isVocabulary({ levels }: Vocabulary): boolean {
  return list(text).accepts(levels);
}

function areCentres({ mean, median, quantile = 0 }: Partial<Centres>): boolean {
  return [mean, median, quantile].every(Number.isFinite);
}

function isOffset({ column, link = "log" }: Offset): boolean {
  return columnName.accepts(column) && ["identity", "log"].includes(link);
}

export function isOwnLoss(loss: OwnLoss): boolean {
  if (loss.metric === "deviance") return Number.isFinite(loss.power);
  if (loss.metric === "pinball") return number({ above: 0, below: 1 }).accepts(loss.quantile);
  return loss.metric === "mae";
}

function isRanking({ groupCol, ndcgAt, gain }: Ranking): boolean {
  return (
    columnName.accepts(groupCol) &&
    ndcgOptions.ndcgAt.type.accepts(ndcgAt) &&
    ndcgOptions.gain.type.accepts(gain)
  );
}

function isSurvival({ eventCol, distribution, scale, baseline }: Survival): boolean {
  return (
    columnName.accepts(eventCol) &&
    Object.hasOwn(LIFETIMES, distribution) &&
    [scale, baseline.median, baseline.scale].every(number({ above: 0 }).accepts)
  );
}

function isInterval(interval: unknown): boolean {
  const ends = [fieldOf(interval, "lowCol"), fieldOf(interval, "highCol")];
  return areNames(ends) && number({ above: 0, below: 1 }).accepts(fieldOf(interval, "level"));
}

export function isTarget(target: Target): boolean {
  if (![target.labelCol, target.predictionCol].every(columnName.accepts)) return false;
  if (target.offset !== undefined && !isOffset(target.offset)) return false;
  if (target.task === "regression") {
    const { mean, median, weighted, loss, ranking, survival, interval } = target;
    return (
      (areCentres(target) || (mean === undefined && median === undefined)) &&
      (weighted === undefined || areCentres(weighted)) &&
      (loss === undefined || isOwnLoss(loss)) &&
      (interval === undefined || isInterval(interval)) &&
      (ranking === undefined || (isRanking(ranking) && survival === undefined)) &&
      (survival === undefined || isSurvival(survival))
    );
  }
  const { classes, shares, weighted, positiveClass, threshold, indexing } = target;
  const areShares = (given: readonly number[]) =>
    given.length === classes.length && given.every(Number.isFinite);
  return (
    columnName.accepts(target.probabilityCol) &&
    list(labelValue).accepts(classes) &&
    integer(2, MAX_CLASSES).accepts(classes.length) &&
    classes.every((label) => typeof label === typeof classes[0]) &&
    (shares === undefined || areShares(shares)) &&
    (weighted === undefined || areShares(weighted.shares)) &&
    (classes.length === 2
      ? classes.some((label) => label === positiveClass)
      : positiveClass === undefined) &&
    (threshold === undefined ||
      (classes.length === 2 &&
        (threshold === -1 || number({ min: 0, max: 1 }).accepts(threshold)))) &&
    (target.costs === undefined ||
      (classes.length === 2 && isRecord(target.costs) && areCosts(target.costs))) &&
    (target.ordinal === undefined || target.ordinal === true) &&
    (indexing === undefined ||
      (columnName.accepts(indexing.source) && isVocabulary({ levels: indexing.labels })))
  );
}

export const sameNames = (fields: readonly { name: string }[], names: readonly string[]) =>
  fields.length === names.length && fields.every(({ name }, index) => name === names[index]);
