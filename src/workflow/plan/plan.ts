import { clusterOf } from "../../core/cluster/cluster.js";
import { overview } from "../../core/cluster/pooled-frames.js";
import { OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { optionText } from "../../core/option-text.js";
import type { OptionSpec } from "../../core/options.js";
import { either, parseOptions, resolveOptions } from "../../core/options.js";
import { digestOf } from "../../core/stages/digest.js";
import type { PipelineModel } from "../../core/stages/pipeline.js";
import { Pipeline } from "../../core/stages/pipeline.js";
import type { Estimator } from "../../core/stages/stage.js";
import type { OwnLoss, Target } from "../../core/stages/target.js";
import { freeName } from "../../core/wording.js";
import { inheritedOptions } from "../../models/trees/initial-model.js";
import { lossThroughLog } from "../../models/wrappers/transformed-target.js";
import { BlendedEstimator } from "../../selection/blending/blended-estimator.js";
import type { Encoding } from "../encoding.js";
import {
  chooseLearner,
  familyOf,
  type LearnerTask,
  learnerFor,
  type PreparedLearner,
} from "../families.js";
import { type TextStyle, withText } from "../text-encoding.js";
import type { Settings } from "../train-options.js";
import type { Draft, PlanPart, Trait } from "./part.js";
import { PARTS } from "./parts.js";
import type { BlendMember, Learner, Preparation } from "./preparations.js";

type Options = Record<string, unknown>;

/** The parts that the settings ask for, checked to be compatible with each other. */
export class Plan {
  readonly parts: readonly PlanPart[];

  /** `task` is that of the data, once that has been read. */
  constructor(
    readonly settings: Settings,
    task?: Target["task"],
  ) {
    const asked = PARTS.filter((part) => part.isAsked(settings));
    const found = task && PARTS.find((part) => part.flag === optionText("task", task))!;
    this.parts = found && !asked.includes(found) ? [...asked, found] : asked;
    for (const part of this.parts) this.#check(part);
    for (const name of Object.keys(settings.set)) {
      const owner = PARTS.find(({ specs = {} }) => Object.hasOwn(specs, name));
      if (owner && !this.parts.includes(owner))
        throw new OptionError(name, `${name} has no effect without ${owner.flag}`);
    }
  }

  #check(part: PlanPart): void {
    const { option, flag, needs, refuses = {} } = part;
    if (needs && !this.has(needs)) {
      const flags = PARTS.filter(({ traits }) => traits?.includes(needs)).map(
        (other) => other.flag,
      );
      const lack = part.learnerTask ? "needs" : "has no effect without";
      throw new OptionError(option, `${flag} ${lack} ${flags.join(" or ")}`);
    }
    for (const other of this.parts.filter((each) => each !== part)) {
      const refusal = other.traits?.map((trait) => refuses[trait]).find(Boolean);
      if (refusal) throw new OptionError(option, refusal(other.flag));
    }
  }

  has(trait: Trait): boolean {
    return this.parts.some(({ traits }) => traits?.includes(trait));
  }

  /** The first part that shows which task is meant. */
  get taskPart(): PlanPart | undefined {
    return this.parts.find((part) => part.implies?.(this.settings));
  }

  /** The part that puts a wrapper around the learner. */
  get wrapperPart(): PlanPart | undefined {
    return this.parts.find(({ innerTask }) => innerTask);
  }

  /** Which of a family's learners fits a label of this kind. */
  learnerTask(task: Target["task"]): LearnerTask {
    return (
      this.parts.find((part) => part.learnerTask)?.learnerTask ??
      this.wrapperPart?.innerTask ??
      task
    );
  }

  #chosenLearner(task: Target["task"], why?: string): PreparedLearner {
    const asked = this.parts.flatMap(({ learnerOption }) =>
      learnerOption ? [[learnerOption, true]] : [],
    );
    const given = { ...Object.fromEntries(asked), ...this.learnerSet };
    return chooseLearner(this.settings, this.learnerTask(task), given, why);
  }

  /** The first part that needs an option which the family's learner lacks. */
  partBeyond(task: Target["task"], why?: string): PlanPart | undefined {
    const { specs } = this.#chosenLearner(task, why);
    return this.parts.find(({ learnerOption }) => learnerOption && !(learnerOption in specs));
  }

  /** The family's learner for a label of this kind. It must take what the parts ask of it. */
  learner(task: Target["task"], why?: string): PreparedLearner {
    const part = this.partBeyond(task, why);
    if (!part) return this.#chosenLearner(task);
    throw new OptionError(
      part.option,
      `${optionText("model", this.settings.model)} takes no ${part.flag}; use ${optionText("model", "gbt")}`,
    );
  }

  /** What the model is judged by, unless that is the squared error. */
  get ownLoss(): OwnLoss | undefined {
    const { model, init } = this.settings;
    const options = this.modelOptions;
    const loss = familyOf(model).lossOf?.({ ...inheritedOptions(init, options), ...options });
    return this.wrapperPart ? lossThroughLog(loss) : loss;
  }

  /** The options in `set` that are for the learner, and not for a part. */
  get learnerSet(): Options {
    const isOwned = (name: string) =>
      this.parts.some(({ specs = {} }) => Object.hasOwn(specs, name));
    return Object.fromEntries(Object.entries(this.settings.set).filter(([name]) => !isOwned(name)));
  }

  /** The options in `set` by their declared types, the parts' among them. Most mistakes are found here, before the task is known. */
  get modelOptions(): Options {
    const family = familyOf(this.settings.model, this.settings.effort);
    const special = this.parts.find((part) => part.learnerTask)?.learnerTask;
    const specs: Record<string, OptionSpec> = special ? {} : { ...family.classification?.specs };
    const others = special
      ? learnerFor(this.settings.model, special)
      : (family.widerRegression ?? family.regression);
    // Classes and numbers have different losses and impurities.
    for (const [name, spec] of Object.entries(others?.specs ?? {})) {
      // The parts give the columns that a learner requires.
      if (spec.presence === "required") continue;
      const other = specs[name];
      specs[name] =
        other && other.type !== spec.type ? { ...spec, type: either(other.type, spec.type) } : spec;
    }
    Object.assign(specs, ...this.parts.map((part) => part.specs));
    const options = parseOptions("the model", specs, this.settings.set);
    resolveOptions("the model", specs, options);
    return options;
  }

  /** The estimator that turns these raw columns into predictions. */
  estimator(
    task: Target["task"],
    frame: Frame,
    features: readonly string[],
  ): Estimator<PipelineModel> {
    const { settings, modelOptions: options } = this;
    const draft: Draft = { stages: [], options: {}, aroundLearner: [], aroundPipeline: [] };
    for (const part of new Plan(settings, task).parts) {
      const partOptions = Object.entries(options).filter(([name]) =>
        Object.hasOwn(part.specs ?? {}, name),
      );
      part.build?.(draft, settings, Object.fromEntries(partOptions));
    }

    const { textStyle } = familyOf(settings.model, settings.effort);
    const own = this.learner(task);
    const prepared = own.prepare({
      task: this.wrapperPart?.innerTask ?? task,
      cluster: clusterOf(settings),
      settings,
      options,
      frame,
      features: features.filter((name) => !settings.text.includes(name)),
      hasCopiedRows: this.has("copiedRows"),
    });
    const seen = settings.text.length > 0 ? overview(clusterOf(settings), frame) : frame;
    const encoded = (values: Encoding, style?: TextStyle) =>
      style ? withText(values, seen, settings.text, style) : values;
    const build = (
      { defaults, overrides }: Preparation,
      { inputCols }: Encoding,
      other?: Learner,
    ): Estimator => {
      const { Stage, specs } = other ?? own;
      const outputs = ["prediction", "probability", "rawPrediction"]
        .filter((name) => `${name}Col` in specs)
        .map((name) => [`${name}Col`, freeName(name, frame.columnNames)]);
      return new Stage({
        labelCol: settings.label,
        inputCols,
        ...Object.fromEntries(outputs),
        ...defaults,
        ...draft.options,
        ...(!other && parseOptions(Stage.name, specs, this.learnerSet)),
        ...overrides,
      } as never);
    };
    const encoding = encoded(prepared, textStyle);
    const { stages } = encoding;
    const { blend } = prepared;
    const shared = new Set(blend && stages.map(digestOf));
    const memberOf = (member: BlendMember) => {
      const ownEncoding = encoded(member, member.textStyle);
      const before = ownEncoding.stages.filter((stage) => !shared.has(digestOf(stage)));
      const built = build(member, ownEncoding, member.learner);
      return before.length > 0 ? new Pipeline([...before, built]) : built;
    };
    const learner = blend
      ? new BlendedEstimator({
          ...blend.options,
          skipFailures: true,
          estimators: blend.members.map(memberOf),
          names: blend.members.map(({ name }) => name),
        })
      : build(prepared, encoding);
    const wrapped = draft.aroundLearner.reduce((inner, wrap) => wrap(inner), learner);
    const pipeline: Estimator<PipelineModel> = new Pipeline([...stages, ...draft.stages, wrapped]);
    return draft.aroundPipeline.reduce((inner, wrap) => wrap(inner), pipeline);
  }
}
