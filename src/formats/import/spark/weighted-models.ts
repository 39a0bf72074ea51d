import type { LinearForm } from "../../../compute/linear.js";
import { oneOf, resolveOptions } from "../../../core/options.js";
import type { RegressionTarget, Target } from "../../../core/stages/target.js";
import { distributionOf, judgedBy } from "../../../models/linear/distributions.js";
import { familyOptions } from "../../../models/linear/linear-options.js";
import { anyText, damaged, featureCount } from "../fields.js";
import { matrixIn, vectorIn } from "./algebra.js";
import type { Assembly, StageImporter } from "./assembly.js";
import type { SavedStage } from "./saved-stage.js";
import { classificationTarget, outputName, regressionTarget } from "./targets.js";

// Linear models, naive Bayes and the perceptron.

async function addModel(
  saved: SavedStage,
  assembly: Assembly,
  width: number,
  classCount: number | undefined,
  state: object,
  judged: Partial<RegressionTarget> = {},
): Promise<void> {
  const { input } = await assembly.vector(saved.type, saved.column("featuresCol"), width);
  const target: Target = classCount
    ? classificationTarget(saved, assembly, classCount)
    : { ...regressionTarget(saved, assembly), ...judged };
  await assembly.add(saved.type, {
    options: {},
    target,
    input,
    ...(classCount && { rawPredictionCol: outputName(saved, assembly, "rawPrediction") }),
    // Spark does not save how its fit ended.
    convergence: { converged: true, iterations: 0 },
    ...state,
  });
}

type Weights = Pick<LinearForm, "coefficients" | "intercepts"> & Partial<LinearForm>;

const formOf = (weights: Weights): LinearForm => ({
  mirror: 0,
  sharpness: 1,
  normalised: false,
  ...weights,
});

/** The scores are -m and m, and the second's probability is the logistic function of m. */
const BINOMIAL = { mirror: 1, sharpness: 0.5 };

async function singleScore(saved: SavedStage): Promise<Weights> {
  const row = await saved.row();
  const intercepts = Float64Array.of(row.number("intercept"));
  return { coefficients: vectorIn(row, "coefficients"), intercepts };
}

const naiveBayes: StageImporter = async (saved, assembly) => {
  const row = await saved.row();
  const modelType = saved.params.get(
    "modelType",
    oneOf("multinomial", "bernoulli", "complement", "gaussian"),
  );
  const logPriors = vectorIn(row, "pi");
  const { columns: width, values: theta } = matrixIn(row, "theta");
  const priorsPlus = (terms: Float64Array) =>
    logPriors.map((prior, label) =>
      terms.subarray(label * width, (label + 1) * width).reduce((sum, term) => sum + term, prior),
    );
  const weights = {
    multinomial: () => ({ coefficients: theta, intercepts: logPriors }),
    complement: () => ({
      coefficients: theta,
      intercepts: logPriors.map(() => 0),
      normalised: true,
    }),
    bernoulli() {
      const absent = theta.map((present) => Math.log1p(-Math.exp(present)));
      const coefficients = theta.map((present, at) => present - absent[at]!);
      return { coefficients, intercepts: priorsPlus(absent) };
    },
    gaussian() {
      const variances = matrixIn(row, "sigma").values;
      const intercepts = priorsPlus(variances.map((variance) => -Math.log(variance) / 2));
      return { coefficients: theta, intercepts, variances };
    },
  }[modelType]();
  const state = { options: { modelType }, form: formOf(weights), logPriors };
  await addModel(saved, assembly, width, logPriors.length, state);
};

/** Spark takes names in any case, and ignores the options that are for another family. */
const generalized: StageImporter = async (saved, assembly) => {
  const { params } = saved;
  const text = (name: string) => params.get(name, anyText, "") || undefined;
  const family = text("family")?.toLowerCase();
  const choice =
    family === "tweedie"
      ? saved.options("variancePower", "linkPower")
      : { link: text("link")?.toLowerCase() };
  const options = resolveOptions(saved.type, familyOptions, { family, ...choice });
  const [offsetCol, linkPredictionCol] = [text("offsetCol"), text("linkPredictionCol")];
  const form = formOf(await singleScore(saved));
  if (offsetCol) assembly.column(offsetCol, "number");
  const distribution = distributionOf(options);
  const state = { form, distribution, ...(linkPredictionCol && { linkPredictionCol }) };
  await addModel(
    saved,
    assembly,
    form.coefficients.length,
    undefined,
    state,
    judgedBy(distribution, offsetCol),
  );
};

/** One vector holds each layer's weights, input after input, and then its biases. */
const perceptron: StageImporter = async (saved, assembly) => {
  const row = await saved.row();
  const sizes = (row.has("layers") ? row : saved.params).numbers("layers");
  const all = vectorIn(row, "weights");
  let used = 0;
  const take = (count: number) => {
    used += count;
    return all.slice(used - count, used);
  };
  const layers = sizes
    .slice(1)
    .map((size, at) => ({ weights: take(sizes[at]! * size), biases: take(size) }));
  if (!sizes.every(featureCount.accepts) || used !== all.length)
    throw damaged(`the weights of ${saved.type} do not fit its layers`);
  const state = { layers, activation: "sigmoid", objectiveHistory: new Float64Array() };
  await addModel(saved, assembly, sizes[0]!, sizes.at(-1), state);
};

export const WEIGHTED_MODELS: Readonly<Record<string, StageImporter>> = {
  NaiveBayesModel: naiveBayes,
  MultilayerPerceptronClassificationModel: perceptron,

  async LogisticRegressionModel(saved, assembly) {
    const row = await saved.row();
    const { rows, columns, values } = matrixIn(row, "coefficientMatrix");
    const weights = { coefficients: values, intercepts: vectorIn(row, "interceptVector") };
    const form = formOf({ ...weights, ...(rows === 1 && BINOMIAL) });
    await addModel(saved, assembly, columns, Math.max(2, rows), { form });
  },

  async LinearRegressionModel(saved, assembly) {
    const form = formOf(await singleScore(saved));
    await addModel(saved, assembly, form.coefficients.length, undefined, { form });
  },

  GeneralizedLinearRegressionModel: generalized,

  async LinearSVCModel(saved, assembly) {
    const form = formOf({ ...(await singleScore(saved)), ...BINOMIAL });
    await addModel(saved, assembly, form.coefficients.length, 2, { form });
    assembly.warn(
      "not-calibrated",
      null,
      "Spark's LinearSVC has no probabilities. Those given here are the logistic function of its score, and only rank the rows.",
    );
  },
};
