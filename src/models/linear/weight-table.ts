import type { LinearForm } from "../../compute/linear.js";
import { type Column, encode } from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import type { Weights } from "../../core/stages/capabilities.js";
import { labelColumn, type Target } from "../../core/stages/target.js";
import { freeName } from "../../core/wording.js";
import type { VectorInput } from "../../features/vector-input.js";
import { normalPValue, studentPValue } from "./significance.js";

interface Weighted {
  readonly target: Target;
  readonly input: VectorInput;
  readonly form: LinearForm;
  readonly deviations?: Float64Array;
  readonly standardErrors?: Float64Array;
  readonly degreesOfFreedom?: number;
}

/** Each output's weights by name, and then its intercept. docs/linear-models.md lists the columns. */
export function weightTable(
  { target, input, form, deviations, standardErrors, degreesOfFreedom }: Weighted,
  { relativities = false } = {},
): Frame {
  const { coefficients, intercepts, variances } = form;
  const width = input.slotNames.length;
  // A Gaussian model has means instead of weights, and no intercept to go with them.
  const names = variances
    ? input.slotNames
    : [...input.slotNames, freeName("(intercept)", input.slotNames)];
  const positions = Int32Array.from({ length: names.length * intercepts.length }, (_, at) => at);
  const outputs = positions.map((at) => Math.floor(at / names.length));
  const slots = positions.map((at) => at % names.length);
  const { codes, distinct: levels } = encode(names, () => false);

  const columns = new Map<string, Column>();
  const add = (name: string, values: Float64Array) => columns.set(name, { kind: "number", values });
  if (target.task === "classification" && intercepts.length > 1)
    columns.set("class", labelColumn(target.classes, outputs));
  columns.set("feature", { kind: "category", codes: slots.map((slot) => codes[slot]!), levels });
  if (variances) {
    add("mean", coefficients.slice());
    add("variance", variances.slice());
    return Frame.of(columns);
  }
  const weights = Float64Array.from(slots, (slot, at) =>
    slot < width ? coefficients[outputs[at]! * width + slot]! : intercepts[outputs[at]!]!,
  );
  add("weight", weights);
  if (relativities) add("relativity", weights.map(Math.exp));
  if (deviations)
    add(
      "standardizedWeight",
      weights.map((weight, at) => weight * (deviations[slots[at]!] ?? Number.NaN)),
    );
  if (standardErrors) {
    const statistics = weights.map((weight, at) => weight / standardErrors[at]!);
    add("standardError", standardErrors.slice());
    add("statistic", statistics);
    add(
      "pValue",
      statistics.map((value) =>
        degreesOfFreedom === undefined
          ? normalPValue(value)
          : studentPValue(value, degreesOfFreedom),
      ),
    );
  }
  return Frame.of(columns);
}

export function isIntercept(feature: string): boolean {
  return /^\(intercept\)_*$/.test(feature);
}

/**
 * Ranks a linear model's weights by their effect over one standard deviation. A naive Bayes weight
 * means nothing alone, so those are ranked by how far they favour their class over the others.
 */
export function rankWeights(
  table: Frame,
  names: readonly string[],
  form: LinearForm,
  deviations: Float64Array | undefined,
): Weights {
  const width = names.length;
  const stride = table.rowCount / form.intercepts.length;
  const centres = new Float64Array(width);
  form.coefficients.forEach((weight, at) => {
    centres[at % width]! += weight / form.intercepts.length;
  });
  const influence = Float64Array.from({ length: table.rowCount }, (_, row) => {
    const slot = row % stride;
    if (slot === width) return Number.MAX_VALUE;
    const weight = form.coefficients[Math.floor(row / stride) * width + slot]!;
    return deviations ? Math.abs(weight * deviations[slot]!) : weight - centres[slot]!;
  });
  return {
    table,
    influence,
    features: Array.from(influence, (_, row) => names[row % stride]),
    count: form.coefficients.length,
    zeros: form.coefficients.filter((weight) => weight === 0).length,
  };
}
