import { OptionError } from "../../core/errors.js";
import { fieldOf, type OptionSpecs, type Resolved, resolveOptions } from "../../core/options.js";
import type { Transformer } from "../../core/stages/stage.js";
import { quote } from "../../core/wording.js";
import { checkEarlyStopping, refuseUnused } from "../early-stopping.js";
import type { BoostingOptions } from "./boosting-options.js";
import { boostingOptions } from "./boosting-options.js";
import { EnsembleEstimator } from "./ensemble-estimator.js";
import { inheritedOptions } from "./initial-model.js";
import type { LossDefinition } from "./losses.js";

/** Resolves a boosted learner's options, with those that it takes from an initial model. */
export function resolveBoosting<Specs extends OptionSpecs>(
  owner: string,
  specs: Specs,
  given: unknown,
): Resolved<Specs> {
  const own = resolveOptions(owner, specs, given);
  const inherited = Object.entries(
    inheritedOptions(fieldOf(own, "initialModel"), given as object),
  ).filter(([name]) => name in specs && fieldOf(given, name) === undefined);
  return resolveOptions(owner, specs, { ...own, ...Object.fromEntries(inherited) });
}

/**
 * The base of the boosted learners. Only built-in losses can run on a GPU or in a cluster, or
 * resume from a checkpoint.
 */
export abstract class BoostedEstimator<Model extends Transformer> extends EnsembleEstimator<Model> {
  abstract override readonly options: BoostingOptions;
  /** @internal Set if its loss is one that `defineLoss` made. */
  protected readonly definedLoss: LossDefinition | undefined = undefined;

  /** @internal The options as its model keeps them. An initial model's trees are in the model itself. */
  protected get savedOptions(): Omit<this["options"], "initialModel"> {
    const { initialModel: _, ...others } = this.options;
    return others as Omit<this["options"], "initialModel">;
  }

  /** @internal */
  override get takesGpu(): boolean {
    return !this.definedLoss;
  }

  /** @internal */
  override get takesCheckpoint(): boolean {
    return !this.definedLoss;
  }

  /** @internal */
  override get distributes(): boolean {
    return !this.definedLoss;
  }

  /** @internal DART rescales its earlier rounds, early stopping or the clock chooses their number, and an initial model adds its own. */
  override get pathOption(): string | undefined {
    const { boostingType, timeBudget, initialModel } = this.options;
    return this.#stopsEarly || boostingType === "dart" || timeBudget || initialModel
      ? undefined
      : "maxIter";
  }

  get #stopsEarly(): boolean {
    return Boolean(this.options.earlyStoppingRounds || this.options.validationIndicatorCol);
  }

  /** @internal */
  override checkOptions(): void {
    super.checkOptions();
    const { options, definedLoss } = this;
    const isDart = options.boostingType === "dart";
    if (!isDart)
      refuseUnused(
        boostingOptions,
        options,
        ["dropRate", "skipDrop", "maxDrop"],
        'boostingType is "dart"',
      );
    checkEarlyStopping(
      options.numBags > 1 ? { ...options, validationGroupCol: undefined } : options,
    );
    if (options.numBags > 1)
      refuseUnused(
        boostingOptions,
        options,
        ["validationIndicatorCol", "validationFraction"],
        "numBags is 1",
      );
    else refuseUnused(boostingOptions, options, ["rivals"], "numBags is 2 or more");
    if (definedLoss && isDart)
      throw new OptionError("boostingType", "DART takes only the built-in losses");
    if (definedLoss && !definedLoss.losses && this.#stopsEarly)
      throw new OptionError(
        "earlyStoppingRounds",
        `early stopping watches the loss, so the definition of ${quote(definedLoss.name)} needs the function losses`,
      );
  }
}
