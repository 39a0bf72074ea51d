import { OptionError } from "../../core/errors.js";
import { defaulted, oneOf } from "../../core/options.js";
import type { Transformer } from "../../core/stages/stage.js";
import { TreeModel } from "../../models/trees/tree-model.js";
import { targetOf } from "../predictions.js";

export const perOption = defaulted(
  oneOf("column", "feature"),
  "column",
  "Whether to report on the raw columns, or on each feature that the learner saw, such as `city=Seattle`.",
);

export type Per = "column" | "feature";

/** A learner's model, found within pipelines and wrappers. */
export interface Part<Model extends Transformer = Transformer> {
  /** The name is empty unless a wrapper holds several models. */
  readonly name: string;
  /** Describes how each enclosing wrapper recoded the label, the outermost first. */
  readonly recodings: readonly string[];
  /** Its weight in the mean of all the parts. */
  readonly share: number;
  /** The steps from the raw columns to its inputs. */
  readonly before: readonly Transformer[];
  readonly model: Model;
}

/** The step that predicts, which may be a wrapper. */
export function lastPart(model: Transformer): Part {
  targetOf(model);
  const steps = model.predictingSteps;
  const last = steps.findLastIndex((step) => step.target);
  return { name: "", recodings: [], share: 1, before: steps.slice(0, last), model: steps[last]! };
}

export function joinNames(...names: string[]): string {
  return names.filter((name) => name !== "").join("_");
}

/** A wrapper that only adjusts a blend is described as that is, but is not one. */
export function isBlend(model: Transformer): boolean {
  return model.unadjusted === model && model.description.leaderboard !== undefined;
}

function partsWithin(model: Transformer, isWhole: (model: Transformer) => boolean): Part[] {
  const outer = lastPart(model);
  const { innerModels } = outer.model;
  if (innerModels.length === 0 || isWhole(outer.model)) return [outer];
  return innerModels.flatMap((inner) =>
    partsWithin(inner.model, isWhole).map((part) => ({
      name: joinNames(inner.name, part.name),
      recodings: [inner.label, ...part.recodings].filter((label) => label !== ""),
      share: inner.share ? part.share * inner.share : part.share / innerModels.length,
      before: [...outer.before, ...part.before],
      model: part.model,
    })),
  );
}

/** A blend is one part, as its members are of different kinds, and none can speak for it. */
export function partsOf(model: Transformer): Part[] {
  return partsWithin(model, isBlend);
}

/** As `partsOf`, but with a blend's members in its place. */
export function learnersOf(model: Transformer): Part[] {
  return partsWithin(model, () => false);
}

export function areTrees(parts: readonly Part[]): parts is Part<TreeModel>[] {
  return parts.every(({ model }) => model instanceof TreeModel);
}

export function treePartsOf(owner: string, model: Transformer): Part<TreeModel>[] {
  const parts = partsOf(model);
  const { model: first } = parts[0]!;
  if (areTrees(parts)) return parts;
  const kind = isBlend(first) ? "blend, for which no one member can speak" : first.type;
  throw new OptionError(
    "model",
    `${owner} takes a model of trees, not a ${kind}; permutation importance and partial dependence take any`,
  );
}

/**
 * Returns the name under which each of the part's features is reported. A slot with no known source
 * column is reported alone.
 */
export function groupNames(
  { before }: Part,
  features: readonly { readonly name: string; readonly source?: string }[],
  per: Per,
): string[] {
  const sources = new Map<string, string>();
  for (const step of per === "column" ? before : []) {
    for (const { name, kind } of step.outputs) {
      // An earlier model's prediction comes from all its inputs, so it keeps its own name.
      if (kind === "vector" || step.target) continue;
      const source = step.sourceOf(name);
      sources.set(name, sources.get(source) ?? source);
    }
  }
  return features.map(({ name, source = name }) =>
    per === "feature" ? name : (sources.get(source) ?? source),
  );
}
