import { OptionError } from "../../core/errors.js";
import { columnName, list, type OptionType, satisfying } from "../../core/options.js";
import { quote, suggest } from "../../core/wording.js";
import type { TreeInput } from "./tree-inputs.js";

/** Sets of features, by name. With "additive", each feature is a set of its own. */
export type InteractionSets = readonly (readonly string[])[] | "additive";

const OPTION = "interactionConstraints";

export const interactionSets: OptionType<InteractionSets> = {
  ...satisfying<InteractionSets>(
    '"additive", or a list of lists of features (on the command line, age+zone,class+bonus)',
    (value) =>
      value === "additive" || (Array.isArray(value) && value.every(list(columnName).accepts)),
  ),
  parse(given) {
    if (given === "additive" || given === "none") return given;
    if (!given.startsWith("[")) return given.split(",").map((set) => set.split("+"));
    // JSON can spell any name.
    try {
      return JSON.parse(given);
    } catch {
      return given;
    }
  },
};

/**
 * Returns the sets as the addon takes them. A name also stands for the slots that were made from
 * that column. As in scikit-learn, the features that no set names form one more.
 */
export function interactionsOf(
  given: InteractionSets | undefined,
  features: readonly TreeInput[],
): Int32Array | undefined {
  if (given === undefined) return undefined;
  const places = new Map<string, number[]>();
  for (const [place, { name, source = name }] of features.entries())
    for (const key of new Set([name, source]))
      places.get(key)?.push(place) ?? places.set(key, [place]);
  const placesOf = (name: string) => {
    const found = places.get(name);
    if (found) return found;
    throw new OptionError(
      OPTION,
      `${OPTION} name ${quote(name)}, which is not a feature; ${suggest(name, [...places.keys()], "features")}`,
    );
  };
  const sets =
    given === "additive"
      ? features.map((_, place) => [place])
      : given.map((names) => [...new Set(names.flatMap(placesOf))]);
  const named = new Set(sets.flat());
  const others = [...features.keys()].filter((place) => !named.has(place));
  return Int32Array.from([...sets, others].flatMap((set) => [...set, -1]));
}
