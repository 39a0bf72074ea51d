import { runJob } from "../../compute/job.js";
import type { LinearForm } from "../../compute/linear.js";
import { nativeMatrix } from "../../compute/matrices.js";
import type { Frame } from "../../core/frames/frame.js";
import { type VectorColumn, vectorAt } from "../../core/frames/vectors.js";
import { inSlices, type RunOptions } from "../../core/running/run.js";
import type { Contributions, Layout, Splitter } from "../../core/stages/capabilities.js";
import { positiveIndex, type Target } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { denseRows } from "../../core/system/memory.js";
import { checkResults, checkValues, FINITE } from "../../features/value-rules.js";
import { readVector, type VectorInput } from "../../features/vector-input.js";

// A slot contributes its weight times its distance from the training mean, which is its Shapley value
// if the slots are taken to be independent (Lundberg and Lee, 2017).

interface Weighted {
  readonly target: Target;
  readonly input: VectorInput;
  readonly form: LinearForm;
  readonly means?: Float64Array;
}

/**
 * Stands in for the means of a model that has none. A number is what an imputer would fill in, or
 * else 0, and no level or word is present.
 */
async function typicalValues(
  input: VectorInput,
  blank: Frame | undefined,
  run: RunOptions,
): Promise<Float64Array> {
  if (!blank) return new Float64Array(input.slotNames.length);
  const vector = await readVector(blank, input, run);
  return vectorAt(vector, 0).map((value, slot) =>
    vector.slots[slot]!.kind === "number" && Number.isFinite(value) ? value : 0,
  );
}

function splitterOf(
  input: VectorInput,
  { coefficients, intercepts }: LinearForm,
  means: Float64Array,
  { placeOfFeature, width }: Layout,
): Splitter {
  const [slotCount, scoreCount] = [means.length, intercepts.length];
  /** Adds a slot's weights times `amount` to the row of `values` that begins at `first`. */
  function add(values: Float64Array, first: number, slot: number, amount: number): void {
    for (let score = 0; score < scoreCount; score++)
      values[first + score * width + placeOfFeature[slot]!]! +=
        coefficients[score * slotCount + slot]! * amount;
  }
  const bases = new Float64Array(scoreCount * width);
  for (const [score, intercept] of intercepts.entries()) {
    bases[score * width] =
      intercept + sum(means.map((mean, slot) => coefficients[score * slotCount + slot]! * mean));
  }
  let last: { shift: Float64Array | undefined; values: Float64Array } | undefined;
  /** The values of a sparse row that stores no entry. They are kept, as a text has many slots. */
  function emptyRow(shift: Float64Array | undefined): Float64Array {
    if (last && last.shift === shift) return last.values;
    const values = bases.slice();
    for (const [slot, mean] of means.entries()) add(values, 0, slot, (shift?.[slot] ?? 0) - mean);
    last = { shift, values };
    return values;
  }
  function fillRow(values: Float64Array, vector: VectorColumn, row: number): void {
    const first = row * bases.length;
    if (vector.storage === "sparse") {
      values.set(emptyRow(vector.shift), first);
      for (let entry = vector.rowStarts[row]!; entry < vector.rowStarts[row + 1]!; entry++)
        add(values, first, vector.indices[entry]!, vector.values[entry]!);
      return;
    }
    values.set(bases, first);
    for (let slot = 0; slot < slotCount; slot++)
      add(values, first, slot, vector.values[row * slotCount + slot]! - means[slot]!);
  }
  return async (frame, run) => {
    const vector = await readVector(frame, input, run);
    const values = denseRows(frame.rowCount, bases.length, "SHAP value");
    await inSlices(frame.rowCount, run, (begin, end) => {
      for (let row = begin; row < end; row++) fillRow(values, vector, row);
    });
    return values;
  };
}

/** The form whose scores are the raw ones and, of two classes, that of the positive one. */
function plainForm({ form, target }: Weighted): LinearForm {
  const plain = { ...form, mirror: 0, normalised: false };
  const side = target.task === "classification" && positiveIndex(target) === 0 ? -1 : 1;
  if (form.mirror * side >= 0) return plain;
  const negated = (values: Float64Array) => values.map((value) => -value);
  return {
    ...plain,
    coefficients: negated(form.coefficients),
    intercepts: negated(form.intercepts),
  };
}

/** Gaussian naive Bayes has none, as its scores are not linear. */
export function linearContributions(owner: string, state: Weighted): Contributions | undefined {
  if (state.form.variances) return undefined;
  const { input, means } = state;
  const form = plainForm(state);
  const scoreCount = form.intercepts.length;
  return {
    scoreCount,
    areRelative: scoreCount > 1,
    lacksMeans: !means,
    async features(frame, run) {
      const { slots } = await readVector(frame.take([]), input, run);
      return input.slotNames.map((name, slot) => ({ name, source: slots[slot]!.source }));
    },
    async scores(frame, run) {
      const vector = await readVector(frame, input, run);
      const job = { ...form, matrix: nativeMatrix(vector), probabilities: undefined };
      const scores = denseRows(frame.rowCount, scoreCount, "score");
      const areFinite = await runJob(
        (addon, settings) => addon.predictLinear({ ...job, scores, run: settings }),
        undefined,
        run,
      );
      if (!areFinite) {
        checkValues(owner, vector, input, FINITE);
        checkResults(owner, scores, frame.rowCount);
      }
      return scores;
    },
    splitter: async (layout, blank, run) =>
      splitterOf(input, form, means ?? (await typicalValues(input, blank, run)), layout),
  };
}
