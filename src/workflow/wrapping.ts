import { OptionError } from "../core/errors.js";
import type { OptionSpecs } from "../core/options.js";
import type { Estimator } from "../core/stage.js";
import type { Target } from "../core/target.js";
import { OrdinalClassifier, orderOptions } from "../models/wrappers/ordinal-classifier.js";
import { bucketOptions, QuantileBucketRegressor } from "../models/wrappers/quantile-buckets.js";
import { shiftOptions, TransformedTargetRegressor } from "../models/wrappers/transformed-target.js";

/** A wrapper that `train` can put around any family's learner. */
export interface Wrapping {
  /** The flag that asks for it. */
  readonly flag: string;
  /** What the whole model does, and what the learner within does. */
  readonly task: Target["task"];
  readonly innerTask: Target["task"];
  /** Its options, which `set` gives beside the learner's. */
  readonly specs: OptionSpecs;
  wrap(learner: Estimator, options: Readonly<Record<string, unknown>>): Estimator;
}

const WRAPPINGS = {
  ordinal: {
    flag: "--task ordinal",
    task: "classification",
    innerTask: "classification",
    specs: orderOptions,
    wrap: (classifier, options) => new OrdinalClassifier({ ...options, classifier }),
  },
  log: {
    flag: "--transform log",
    task: "regression",
    innerTask: "regression",
    specs: shiftOptions,
    wrap: (regressor, options) => new TransformedTargetRegressor({ ...options, regressor }),
  },
  buckets: {
    flag: "--transform buckets",
    task: "regression",
    innerTask: "classification",
    specs: bucketOptions,
    wrap: (classifier, options) => new QuantileBucketRegressor({ ...options, classifier }),
  },
} satisfies Record<string, Wrapping>;

export interface WrappingSettings {
  readonly task?: Target["task"] | "ordinal";
  readonly transform?: "log" | "buckets";
  readonly set: Readonly<Record<string, unknown>>;
}

export function wrappingOf({ task, transform }: WrappingSettings): Wrapping | undefined {
  if (transform && task && task !== "regression")
    throw new OptionError("transform", `--transform is for regression, but the task is ${task}`);
  return task === "ordinal" ? WRAPPINGS.ordinal : transform && WRAPPINGS[transform];
}

/** The options in `set`, apart by whom they are for. */
export function divideOptions(
  settings: WrappingSettings,
): Record<"learner" | "wrapper", Record<string, unknown>> {
  const wrapping = wrappingOf(settings);
  const divided: Record<"learner" | "wrapper", [string, unknown][]> = { learner: [], wrapper: [] };
  for (const [name, value] of Object.entries(settings.set)) {
    const owner = Object.values(WRAPPINGS).find(({ specs }) => Object.hasOwn(specs, name));
    if (owner && owner !== wrapping)
      throw new OptionError(name, `${name} has no effect without ${owner.flag}`);
    if (wrapping && name === "outOfBag" && String(value).toLowerCase() !== "false") {
      throw new OptionError(
        name,
        `outOfBag would not score the label itself, so it cannot go with ${wrapping.flag}; use a holdout`,
      );
    }
    divided[owner ? "wrapper" : "learner"].push([name, value]);
  }
  return {
    learner: Object.fromEntries(divided.learner),
    wrapper: Object.fromEntries(divided.wrapper),
  };
}
