import type { Cluster } from "../core/cluster/cluster.js";
import { OptionError } from "../core/errors.js";
import {
  either,
  isRecord,
  number,
  type OptionType,
  oneOf,
  optional,
  satisfying,
} from "../core/options.js";
import type { ClassificationTarget } from "../core/stages/target.js";
import { listOf, quote } from "../core/wording.js";
import { type TrainingRows, weightedShares } from "./supervised.js";

type WeightsByClass = Readonly<Record<string, number>>;

const weightsByClass: OptionType<WeightsByClass> = {
  ...satisfying<WeightsByClass>(
    "an object that gives classes weights above 0 and below 1e100 (on the command line, yes:3,no:1)",
    (value) =>
      isRecord(value) && Object.values(value).every(number({ above: 0, below: 1e100 }).accepts),
  ),
  parse(given) {
    const pairs = given.split(",").map((pair) => /^(.+):([^:]+)$/.exec(pair));
    if (!pairs.every((pair) => pair && Number(pair[2]) > 0)) return given;
    return Object.fromEntries(pairs.map((pair) => [pair![1], Number(pair![2])]));
  },
};

export const classWeight = optional(
  either(oneOf("balanced"), weightsByClass),
  "Multiplies each row's weight by its class's. `\"balanced\"` gives every class the same total.",
);

function factorsOf(given: WeightsByClass, { classes }: ClassificationTarget): number[] {
  const names = classes.map(String);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown === undefined)
    return names.map((name) => (Object.hasOwn(given, name) ? given[name]! : 1));
  throw new OptionError(
    "classWeight",
    `classWeight names ${quote(unknown)}, but the classes are ${listOf(classes)}`,
  );
}

/** The rows' weights, each multiplied by its class's. */
export function withClassWeights(
  cluster: Cluster,
  { weights, target }: TrainingRows<ClassificationTarget>,
  codes: Int32Array,
  given: WeightsByClass | "balanced" | undefined,
): Float64Array | undefined {
  if (!given) return weights;
  const { length } = target.classes;
  const factors =
    given === "balanced"
      ? weightedShares(cluster, codes, length, weights).map((share) => 1 / (length * share))
      : factorsOf(given, target);
  const combined = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++)
    combined[row] = (weights?.[row] ?? 1) * factors[codes[row]!]!;
  return combined;
}
