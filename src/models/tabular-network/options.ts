import {
  defaulted,
  type Given,
  integer,
  number,
  oneOf,
  optional,
  type Resolved,
} from "../../core/options.js";
import { earlyStoppingOptions } from "../early-stopping.js";
import { layerSizes } from "../neural/network-options.js";
import { classifierOptions, learnerOptions } from "../supervised.js";

export const tabularOptions = {
  hiddenLayers: defaulted(
    layerSizes(1, "on the command line, 128,128"),
    [128, 128, 128],
    "The units in each hidden layer.",
  ),
  activation: optional(
    oneOf("mish", "selu"),
    "Of the hidden layers. By default, selu for classes and mish for a number.",
  ),
  maxIter: optional(
    integer(1, 100_000),
    "The passes over the rows that the schedule takes. By default, more for fewer rows.",
  ),
  batchSize: optional(
    integer(1),
    "The maximum number of rows in a batch. By default from 32 to 256, by the rows.",
  ),
  stepSize: optional(
    number({ above: 0, max: 10 }),
    "The highest learning rate. By default, 0.12 for classes and 0.2 for a number.",
  ),
  regParam: defaulted(
    number({ min: 0, max: 1 }),
    0.01,
    "Weight decay: each step shrinks the weights by this times the learning rate.",
  ),
  dropRate: optional(
    number({ min: 0, below: 1 }),
    "The share of hidden units that is dropped in training. By default, 0.15 for classes and 0.05 for a number.",
  ),
  frequency: defaulted(
    number({ above: 0, max: 100 }),
    0.6,
    "The typical first frequency of a number's waves, in cycles between its quartiles. Higher ones find finer detail.",
  ),
  numMembers: defaulted(
    integer(1, 64),
    1,
    "Members of one fit, which share all weights but the scales of their inputs.",
  ),
  numBags: defaulted(
    integer(1, 250),
    5,
    "Averages this many fits. Each leaves out one fold of the rows, and keeps its best pass on that fold. A single fit watches `validationFraction`.",
  ),
  validationFraction: earlyStoppingOptions.validationFraction,
  validationGroupCol: earlyStoppingOptions.validationGroupCol,
  timeBudget: optional(
    number({ above: 0 }),
    "Seconds after which no further pass begins. The model then depends on the machine's speed.",
  ),
  seed: defaulted(integer(0), 0, "Decides the first weights, the batches and the folds."),
};

export const tabularClassifierOptions = { ...classifierOptions, ...tabularOptions };
export const tabularRegressorOptions = { ...learnerOptions, ...tabularOptions };

export type TabularNetworkClassifierOptions = Given<typeof tabularClassifierOptions>;
export type TabularNetworkRegressorOptions = Given<typeof tabularRegressorOptions>;
export type TabularOptions = Resolved<typeof tabularRegressorOptions>;
