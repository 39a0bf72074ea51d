import { pooledLevels } from "../../core/cluster/pooled.js";
import type { Label } from "../../core/stages/target.js";
import { TargetEncoder } from "../../features/target-encoding/target-encoder.js";
import type { Encoding } from "../encoding.js";
import type { Situation } from "./preparations.js";

// A split on a set of levels picks the best of very many, and so fits noise where levels are many
// and thin. Cross-fitted means give the trees the same knowledge without that.

const MAX_PLAIN_LEVELS = 12;
/** With this many rows to a level, sets are safe, and the trees get the column itself too. */
const MIN_SET_ROWS = 100;
/** Six columns make fifteen pairs. */
const MAX_PAIRED = 6;
/** Shorter levels are mostly codes, whose spelling means nothing. */
const MIN_SPELT_LETTERS = 8;
const MAX_SPELT_LEVELS = 50_000;

interface Levelled {
  readonly name: string;
  readonly levels: readonly string[];
}

/** The most finely divided come first. */
function manyLevelled({ cluster, frame, features }: Situation): Levelled[] {
  return features
    .flatMap((name) => {
      const column = frame.column(name);
      if (column.kind !== "category") return [];
      const { levels, counts } = pooledLevels(cluster, column);
      return [{ name, levels: [...levels].filter((_, level) => counts[level]! > 0) }];
    })
    .filter(({ levels }) => levels.length > MAX_PLAIN_LEVELS)
    .sort((left, right) => right.levels.length - left.levels.length);
}

function isSpelt({ levels }: Levelled): boolean {
  const letters = levels.reduce((count, { length }) => count + length, 0);
  return levels.length <= MAX_SPELT_LEVELS && letters > MIN_SPELT_LETTERS * levels.length;
}

/** The columns of many levels that are names or phrases, the most finely divided first. */
export function speltColumns(situation: Situation): string[] {
  return manyLevelled(situation)
    .filter(isSpelt)
    .map(({ name }) => name);
}

/**
 * Pairs are for a table that has little else to tell. Beside other columns they add more noise than
 * they find, and LightGBM's format has no place for them.
 */
function pairsOf(many: readonly Levelled[], featureCount: number): [string, string][] {
  const names = 2 * many.length > featureCount ? many.slice(0, MAX_PAIRED) : [];
  return names.flatMap((first, at) =>
    names.slice(at + 1).map((second): [string, string] => [first.name, second.name]),
  );
}

interface LabelFacts {
  readonly rowCount: number;
  readonly isNumeric: boolean;
  /** If there are more than two: those whose shares the encoder gives. */
  readonly classes: readonly Label[] | undefined;
}

/** Adds a TargetEncoder for the columns of many levels, if there are any. */
export function withLevelStatistics(
  plain: Encoding,
  situation: Situation,
  { rowCount, isNumeric, classes }: LabelFacts,
): Encoding {
  const { settings, frame, features } = situation;
  const taken = new Set([...frame.columnNames, ...plain.inputCols]);
  const encoderFor = (many: readonly Levelled[], pairs: [string, string][]) =>
    new TargetEncoder({
      inputCols: many.map(({ name }) => name),
      pairs,
      labelCol: settings.label,
      weightCol: settings.weight,
      targetType: isNumeric ? "continuous" : "multiclass",
      smoothing: "auto",
      // Over time, a count only grows, and so says more of the date than of the level.
      counts: !settings.time,
      ngramCols: settings.time ? [] : many.filter(isSpelt).map(({ name }) => name),
      groupCol: settings.group,
      orderCol: settings.time,
      seed: settings.seed,
    });
  const claim = (outputs: readonly string[]) =>
    !outputs.some((name) => taken.has(name)) && outputs.every((name) => taken.add(name));

  // Where the table has a column of an output's name, it is taken to be that statistic already.
  const many = manyLevelled(situation).filter((column) =>
    claim(encoderFor([column], []).outputsOf(0, classes)),
  );
  if (many.length === 0) return plain;
  const pairs = pairsOf(many, features.length + settings.text.length).filter((pair) =>
    claim(encoderFor(many, [pair]).outputsOf(many.length, classes)),
  );
  const encoder = encoderFor(many, pairs);
  const columnsFor = (name: string) => {
    const at = many.findIndex((column) => column.name === name);
    if (at < 0) return [name];
    const isFull = rowCount >= MIN_SET_ROWS * many[at]!.levels.length;
    return [...(isFull ? [name] : []), ...encoder.outputsOf(at, classes)];
  };
  return {
    stages: [...plain.stages, encoder],
    inputCols: [
      ...plain.inputCols.flatMap(columnsFor),
      ...pairs.flatMap((_, at) => encoder.outputsOf(many.length + at, classes)),
    ],
  };
}
