import { fieldOf } from "../../core/options.js";
import type { Transformer } from "../../core/stages/stage.js";
import { type Warning, warning } from "../../core/warning.js";
import { quote } from "../../core/wording.js";
import { isBlend, learnersOf, partsOf } from "../explanations/parts.js";

/** A member was weighed by its predictions as they are, so only the fit of a leading one must settle. */
const LEADING_SHARE = 0.5;

const isConstant = ({ code }: Warning) => code === "constant-prediction";

/** A blend's own warnings, and then the first that matters of its members'. */
function blendWarnings({ diagnostics, innerModels }: Transformer): Warning[] {
  const found = innerModels.map(({ model, name, share = 1 }) =>
    learnerWarnings(model)
      .filter(({ code }) => code !== "not-converged" || share >= LEADING_SHARE)
      .map((own) => ({ ...own, message: `in the blend's member ${quote(name)}, ${own.message}` })),
  );
  const isNew = ({ code }: Warning) => diagnostics.every((own) => own.code !== code);
  const counts = (own: Warning) => !isConstant(own) || found.every((all) => all.some(isConstant));
  return [...diagnostics, ...found.flat().filter(isNew).filter(counts).slice(0, 1)];
}

/** Of several inner models, the first that has any warnings speaks for all. */
function learnerWarnings(model: Transformer): Warning[] {
  const found = partsOf(model).map(({ model: own }) =>
    isBlend(own) ? blendWarnings(own) : own.diagnostics,
  );
  // One of several inner models may well be constant, as when it separates a few rows from the
  // rest.
  const counts = (own: Warning) => !isConstant(own) || found.every((all) => all.some(isConstant));
  return found.map((all) => all.filter(counts)).find(({ length }) => length > 0) ?? [];
}

/** Returns the warnings that follow from the fitted model alone, without any rows to score. */
export function fitWarnings(model: Transformer): Warning[] {
  const parts = learnersOf(model);
  const before = [...new Set(parts.flatMap((part) => part.before))].filter((step) => !step.target);
  const problem = parts
    .flatMap((part) => [...part.before, part.model])
    .map(({ state }) => fieldOf(state, "gpuProblem"))
    .find(Boolean);
  return [
    ...learnerWarnings(model),
    ...before.flatMap((step) => step.diagnostics).slice(0, 1),
    ...(problem ? warning("gpu-not-used", `the CPU was used, as Firesteel ${problem}.`) : []),
  ];
}
