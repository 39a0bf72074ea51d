import type { Field } from "../../core/frames/columns.js";
import type { Vocabulary } from "../../core/frames/levels.js";
import type { FitDescription, Growth } from "../../core/stages/capabilities.js";
import { PipelineModel } from "../../core/stages/pipeline.js";
import type { Transformer } from "../../core/stages/stage.js";
import { lastPart } from "../../evaluation/explanations/parts.js";
import { WrapperModel, type WrapperState } from "../../models/wrappers/wrapper.js";

/** One model of the label itself, whose outputs are adjusted. It is described and explained as that model is. */
export abstract class AdjustedModel<
  State extends WrapperState = WrapperState,
> extends WrapperModel<State> {
  /** @internal */
  innerLabel(): string {
    return "";
  }

  /** @internal */
  override get unadjusted(): Transformer {
    return this.models[0]!;
  }

  /** @internal The same adjustment of another model, which must predict the same thing. */
  around(inner: Transformer): this {
    const Model = this.constructor as new (state: State, models: readonly Transformer[]) => this;
    return new Model(this.state, [inner]);
  }

  /** @internal A prediction comes from all the inputs, so it is reported under its own name. */
  override sourceOf(output: string): string {
    return output;
  }

  /** @internal */
  override get vocabularies(): readonly (Field & Vocabulary)[] {
    return this.unadjusted.predictingSteps.flatMap((step) => step.vocabularies);
  }

  /** @internal */
  override get description(): FitDescription {
    return lastPart(this.unadjusted).model.description;
  }

  /** @internal The inner model's growth, as the adjustment suits only its last round. */
  override get growth(): Growth<Transformer> | undefined {
    const { steps } = this.unadjusted;
    const last = steps.findLastIndex((step) => step.target);
    const { growth } = steps[last]!;
    if (!growth || "training" in growth) return growth;
    return {
      ...growth,
      after: (rounds) => new PipelineModel([...steps.slice(0, last), growth.after(rounds)]),
    };
  }

  /** @internal */
  override dependsOn(input: string, slot: number): boolean {
    const inner = this.unadjusted;
    return inner.inputs.some(({ name }) => name === input) && inner.dependsOn(input, slot);
  }
}
