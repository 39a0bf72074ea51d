import { Frame } from "../../core/frames/frame.js";
import { type Given, resolveOptions } from "../../core/options.js";
import { checkModel, type Transformer } from "../../core/stages/stage.js";
import { TreeModel } from "../../models/trees/tree-model.js";
import { groupNames, learnersOf, type Part, type Per, perOption, treePartsOf } from "./parts.js";

export const gainImportanceOptions = { per: perOption };
export type GainImportanceOptions = Given<typeof gainImportanceOptions>;

/** Builds a table sorted by descending `importance`. Ties keep their original order. */
export function importanceTable(
  names: readonly string[],
  columns: { readonly importance: readonly number[]; readonly deviation?: readonly number[] },
): Frame {
  const { importance } = columns;
  const feature = {
    kind: "category",
    codes: Int32Array.from(names.keys()),
    levels: names,
  } as const;
  const order = [...names.keys()].sort((left, right) => importance[right]! - importance[left]!);
  return Frame.fromColumns({ feature, ...columns }).take(order);
}

/** Each feature's share of what the trees' splits gained in training, the largest first. */
export function gainImportance(model: Transformer, options: GainImportanceOptions = {}): Frame {
  const parts = treePartsOf("gainImportance", checkModel("gainImportance", model));
  const { per } = resolveOptions("gainImportance", gainImportanceOptions, options);
  return gainShares(parts, per);
}

/**
 * Ranks the columns by their gains in whatever trees the model holds. For a blend that is only a
 * guess at which matter, as it leaves out the other members.
 */
export function columnsByGain(model: Transformer): string[] {
  const trees = learnersOf(model).filter(
    (part): part is Part<TreeModel> => part.model instanceof TreeModel,
  );
  if (trees.length === 0) return [];
  return gainShares(trees, "column")
    .toObjects()
    .map(({ feature }) => String(feature));
}

function gainShares(parts: readonly Part<TreeModel>[], per: Per): Frame {
  const sums = new Map<string, number>();
  let total = 0;
  for (const part of parts) {
    const shares = part.model.featureImportances;
    for (const [feature, name] of groupNames(part, part.model.state.features, per).entries())
      sums.set(name, (sums.get(name) ?? 0) + shares[feature]!);
    total += Number(shares.some((share) => share > 0));
  }
  return importanceTable([...sums.keys()], {
    importance: [...sums.values()].map((sum) => sum / (total || 1)),
  });
}
