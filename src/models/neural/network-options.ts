import { OptionError } from "../../core/errors.js";
import {
  defaulted,
  flag,
  type Given,
  integer,
  number,
  type OptionType,
  oneOf,
  optional,
  parseNumber,
  type Resolved,
  satisfying,
} from "../../core/options.js";
import { earlyStoppingOptions, refuseUnused } from "../early-stopping.js";
import { rawPredictionCol } from "../linear/linear-options.js";
import { classifierOptions, learnerOptions } from "../supervised.js";

const MAX_LAYERS = 100;
const DEFAULT_HIDDEN = [128];

export function layerSizes(minLayers: number, expects: string): OptionType<readonly number[]> {
  const accepts = (value: unknown) =>
    Array.isArray(value) &&
    value.length >= minLayers &&
    value.length <= MAX_LAYERS &&
    value.every(integer(1).accepts);
  return {
    ...satisfying(
      `a list of ${minLayers} to ${MAX_LAYERS} whole numbers above 0 (${expects})`,
      accepts,
    ),
    parse(given) {
      const inner = given.trim().replace(/^\[(.*)\]$/, "$1");
      return inner === "" || inner === "none" ? [] : inner.split(",").map(parseNumber);
    },
  };
}

export const networkOptions = {
  hiddenLayers: optional(
    layerSizes(0, "on the command line, 30,30 or none"),
    `The units in each hidden layer; by default, one layer of ${DEFAULT_HIDDEN}. With none, the model is linear.`,
  ),
  layers: optional(
    layerSizes(2, "inputs first and outputs last"),
    "Every layer's size, as Spark takes them, instead of `hiddenLayers`. The first and last are checked against the data.",
  ),
  activation: defaulted(oneOf("sigmoid", "tanh", "relu"), "sigmoid", "Of the hidden layers."),
  solver: defaulted(
    oneOf("l-bfgs", "adam"),
    "l-bfgs",
    "L-BFGS takes every row for each step. Adam takes a batch, and suits large tables.",
  ),
  maxIter: defaulted(
    integer(1, 1_000_000),
    100,
    "The maximum number of rounds: iterations of L-BFGS, or Adam's passes over the rows.",
  ),
  tol: defaulted(
    number({ min: 0 }),
    1e-6,
    "The fit has converged when ten rounds gain less than this share of the objective each.",
  ),
  regParam: defaulted(
    number({ min: 0, max: 1e6 }),
    0,
    "Weight decay: half this times the sum of the squared weights is added to the mean loss. Biases are not penalised.",
  ),
  stepSize: defaulted(number({ above: 0, max: 100 }), 0.001, "Adam's learning rate."),
  batchSize: defaulted(integer(1), 200, "The maximum number of rows in each of Adam's batches."),
  standardization: defaulted(
    flag,
    true,
    "Learns on features that are scaled to about 1. Weights are always kept in the features' own units.",
  ),
  ...earlyStoppingOptions,
  seed: defaulted(integer(0), 0, "Decides the first weights, the batches and the validation rows."),
};

export const perceptronClassifierOptions = {
  ...classifierOptions,
  rawPredictionCol,
  ...networkOptions,
};
export const perceptronRegressorOptions = { ...learnerOptions, ...networkOptions };

export type MultilayerPerceptronClassifierOptions = Given<typeof perceptronClassifierOptions>;
export type MultilayerPerceptronRegressorOptions = Given<typeof perceptronRegressorOptions>;
export type NetworkOptions = Resolved<typeof perceptronRegressorOptions> & {
  readonly rawPredictionCol?: string;
};

export function checkNetworkOptions(owner: string, options: NetworkOptions): void {
  if (options.layers && options.hiddenLayers)
    throw new OptionError("layers", `${owner} takes layers or hiddenLayers, but not both`);
  if (options.solver !== "adam")
    refuseUnused(networkOptions, options, ["stepSize", "batchSize"], 'solver is "adam"');
}

/** Returns the sizes of the hidden layers. `outputs` is the number of classes, or 1. */
export function hiddenSizes(
  { layers, hiddenLayers = DEFAULT_HIDDEN }: NetworkOptions,
  inputs: number,
  outputs: number,
): readonly number[] {
  if (!layers) return hiddenLayers;
  const hidden = layers.slice(1, -1);
  if (layers[0] === inputs && layers.at(-1) === outputs) return hidden;
  throw new OptionError(
    "layers",
    `layers is [${layers}], but the data needs [${[inputs, ...hidden, outputs]}]; set hiddenLayers instead, and both ends are inferred`,
  );
}
