import { OptionError } from "./errors.js";
import { listOf, quote, suggest } from "./wording.js";

/** The values that an option takes. */
export interface OptionType<Value> {
  /** Completes the sentence "It must be …". */
  readonly expects: string;
  accepts(value: unknown): value is Value;
  /** Reads the command line's spelling. The result is still to be checked. */
  parse(text: string): unknown;
}

type Presence = "required" | "optional" | "defaulted";

/** One option, declared once. Validation, `--set` and the reference page all come from this. */
export interface OptionSpec<Value = unknown, Given extends Presence = Presence> {
  readonly type: OptionType<Value>;
  readonly presence: Given;
  readonly default?: Value;
  readonly summary: string;
}

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;

type ValueOf<Spec> = Spec extends OptionSpec<infer Value> ? Value : never;
// Only a mapping over `keyof Specs` keeps the doc comments that the build adds for editors.
type WithOptional<Specs extends OptionSpecs, Optional extends Presence> = {
  readonly [Name in keyof Specs as Specs[Name]["presence"] extends Optional
    ? never
    : Name]: ValueOf<Specs[Name]>;
} & {
  readonly [Name in keyof Specs as Specs[Name]["presence"] extends Optional
    ? Name
    : never]?: ValueOf<Specs[Name]>;
};

/** What a caller passes. */
export type Given<Specs extends OptionSpecs> = WithOptional<Specs, "optional" | "defaulted">;
/** The same, checked and with defaults filled in. */
export type Resolved<Specs extends OptionSpecs> = WithOptional<Specs, "optional">;

export function required<Value>(
  type: OptionType<Value>,
  summary: string,
): OptionSpec<Value, "required"> {
  return { type, presence: "required", summary };
}

export function optional<Value>(
  type: OptionType<Value>,
  summary: string,
): OptionSpec<Value, "optional"> {
  return { type, presence: "optional", summary };
}

export function defaulted<Value>(
  type: OptionType<Value>,
  value: NoInfer<Value>,
  summary: string,
): OptionSpec<Value, "defaulted"> {
  return { type, presence: "defaulted", default: value, summary };
}

/** An option type from a predicate; the command line's text is taken as it is. */
export function satisfying<Value>(
  expects: string,
  accepts: (value: unknown) => boolean,
): OptionType<Value> {
  return { expects, accepts: (value): value is Value => accepts(value), parse: (given) => given };
}

export function parseNumber(given: string): number | string {
  return given.trim() === "" || Number.isNaN(Number(given)) ? given : Number(given);
}

interface Range {
  min?: number;
  above?: number;
  max?: number;
  below?: number;
}

export function number({ min, above, max, below }: Range): OptionType<number> {
  const bounds = Object.entries({ "at least": min, above, "at most": max, below })
    .filter(([, bound]) => bound !== undefined)
    .map(([words, bound]) => `${words} ${bound}`);
  const accepts = (value: unknown) =>
    typeof value === "number" &&
    value >= (min ?? -Infinity) &&
    value > (above ?? -Infinity) &&
    value <= (max ?? Infinity) &&
    value < (below ?? Infinity);
  return { ...satisfying(`a number ${bounds.join(" and ")}`.trim(), accepts), parse: parseNumber };
}

export const LARGEST_COUNT = 2 ** 31 - 1;

export function integer(min: number, max = LARGEST_COUNT): OptionType<number> {
  const inRange = number({ min, max }).accepts;
  const accepts = (value: unknown) => Number.isInteger(value) && inRange(value);
  return { ...satisfying(`a whole number from ${min} to ${max}`, accepts), parse: parseNumber };
}

export function oneOf<const Choice extends string>(...choices: Choice[]): OptionType<Choice> {
  return satisfying(`one of ${listOf(choices, 20)}`, (value) =>
    choices.some((one) => one === value),
  );
}

export function either<First, Second>(
  first: OptionType<First>,
  second: OptionType<Second>,
): OptionType<First | Second> {
  return {
    expects: `${first.expects}, or ${second.expects}`,
    accepts: (value) => first.accepts(value) || second.accepts(value),
    parse: (given) =>
      first.accepts(first.parse(given)) ? first.parse(given) : second.parse(given),
  };
}

/** A list without repeats; on the command line, separated by commas. */
export function list<Item>(item: OptionType<Item>): OptionType<readonly Item[]> {
  const accepts = (value: unknown) =>
    Array.isArray(value) && value.every(item.accepts) && new Set(value).size === value.length;
  return {
    ...satisfying(`a list without repeats, each ${item.expects}`, accepts),
    parse: (given) => given.split(",").map(item.parse),
  };
}

const isText = (value: unknown) => typeof value === "string" && value !== "";
export const text = satisfying<string>("a string that is not empty", isText);
export const columnName = satisfying<string>("a column name", isText);
export const flag: OptionType<boolean> = {
  ...satisfying<boolean>("true or false", (value) => typeof value === "boolean"),
  parse: (given) => (/^(true|false)$/i.test(given) ? given.toLowerCase() === "true" : given),
};

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The field of a value that may be anything, or undefined if it has none of that name. */
export function fieldOf(value: unknown, name: string): unknown {
  return isRecord(value) ? value[name] : undefined;
}

export const record = satisfying<Readonly<Record<string, unknown>>>("an object", isRecord);

/** What LightGBM, XGBoost and scikit-learn call our options, for suggesting ours. */
const FOREIGN_NAMES = new Map(
  Object.entries({
    maxIter: ["n_estimators", "num_iterations", "num_boost_round", "numTrees", "epochs"],
    numTrees: ["n_estimators", "ntree", "maxIter"],
    impurity: ["criterion"],
    outOfBag: ["oob_score"],
    minInfoGain: ["min_impurity_decrease", "min_gain_to_split"],
    ccpAlpha: ["cp"],
    boostingType: ["boosting", "booster"],
    stepSize: ["learning_rate", "learningRate", "eta", "learning_rate_init"],
    minInstancesPerNode: ["min_data_in_leaf", "min_child_samples", "min_samples_leaf"],
    subsamplingRate: ["subsample", "bagging_fraction", "max_samples"],
    featureSubsetStrategy: ["feature_fraction", "colsample_bytree", "max_features", "mtry"],
    regParam: [
      "lambda_l1",
      "lambda_l2",
      "reg_alpha",
      "reg_lambda",
      "C",
      "alpha",
      "weightDecay",
      "weight_decay",
    ],
    elasticNetParam: ["l1_ratio", "penalty"],
    smoothing: ["alpha"],
    lossType: ["objective", "loss", "family"],
    family: ["lossType", "objective", "loss"],
    hiddenLayers: ["hidden_layer_sizes", "hidden"],
    k: ["n_components"],
    probabilityCol: ["rawPredictionCol"],
    solver: ["svd_solver", "optimizer"],
  }),
);

/** Spark's options for how its cluster does the work, which change no converged result. */
const NEEDLESS = [
  "aggregationDepth",
  "blockSize",
  "maxBlockSizeInMB",
  "solver",
  "cacheNodeIds",
  "checkpointInterval",
  "maxMemoryInMB",
  "numPartitions",
  "parallelism",
];

function specNamed(owner: string, specs: OptionSpecs, name: string): OptionSpec {
  if (Object.hasOwn(specs, name)) return specs[name]!;
  const known = Object.keys(specs);
  const ours = known.find((option) => FOREIGN_NAMES.get(option)?.includes(name));
  const hint = NEEDLESS.includes(name)
    ? "it only tunes how Spark runs, so leave it out"
    : suggest(ours ?? name, known, "options");
  throw new OptionError(name, `${owner} has no option ${quote(name)}; ${hint}`);
}

/** Copies and freezes a list or plain object, so that the caller can still change the original. */
export function frozenCopy(value: unknown): unknown {
  if (Array.isArray(value)) return Object.freeze([...value]);
  return isRecord(value) && value.constructor === Object ? Object.freeze({ ...value }) : value;
}

export function resolveOptions<Specs extends OptionSpecs>(
  owner: string,
  specs: Specs,
  given: unknown,
): Resolved<Specs> {
  if (!isRecord(given)) {
    throw new OptionError(
      "options",
      `${owner} takes its options as one object, not ${quote(given)}`,
    );
  }
  for (const name of Object.keys(given)) specNamed(owner, specs, name);
  const resolved: Record<string, unknown> = {};
  for (const [name, spec] of Object.entries(specs)) {
    const value = given[name] ?? spec.default;
    if (value === undefined) {
      if (spec.presence !== "required") continue;
      throw new OptionError(name, `${owner} needs the option ${name}: ${spec.type.expects}`);
    }
    if (!spec.type.accepts(value)) {
      throw new OptionError(
        name,
        `${owner}: ${name} must be ${spec.type.expects}, not ${quote(value)}`,
      );
    }
    resolved[name] = frozenCopy(value);
  }
  return Object.freeze(resolved) as Resolved<Specs>;
}

/** Reads the options that are given as text, as on the command line, by their declared types. "none" unsets one. */
export function parseOptions(
  owner: string,
  specs: OptionSpecs,
  given: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(given).map(([name, value]) => {
      const { type, presence } = specNamed(owner, specs, name);
      const parsed = typeof value === "string" ? type.parse(value) : value;
      return [
        name,
        value === "none" && presence === "optional" && !type.accepts(parsed) ? null : parsed,
      ];
    }),
  );
}
