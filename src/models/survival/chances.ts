import { OptionError } from "../../core/errors.js";
import type { Column } from "../../core/frames/columns.js";
import { checkFrame, type Frame } from "../../core/frames/frame.js";
import { list, number, optional } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import {
  chanceOfLasting,
  LIFETIMES,
  LOG_ROOT_OF_TWO_PI,
  MILLS_POLYNOMIAL,
} from "../../core/scores/lifetimes.js";
import { checkModel, type Transformer } from "../../core/stages/stage.js";
import type { Survival } from "../../core/stages/target.js";
import { quote } from "../../core/wording.js";
import type { Graph } from "../../onnx/graph.js";

// The chance of lasting beyond a time follows from a row's predicted median alone.

export const horizonOption = optional(
  list(number({ above: 0 })),
  "For survival: times, separated by commas. The chance of lasting beyond each is predicted too.",
);

export const horizonColumn = (time: number) => `survival_${time}`;

/** The times at which a model gives the chance of lasting. */
export function horizonsOf({ outputs }: Transformer): number[] {
  return outputs.flatMap(({ name }) => {
    const time = Number(name.slice(name.indexOf("_") + 1));
    return name === horizonColumn(time) ? [time] : [];
  });
}

export function chancesOf(
  survival: Survival,
  medians: ArrayLike<number>,
  time: number,
): Float64Array {
  return Float64Array.from(medians, (median) => chanceOfLasting(survival, median, time));
}

export function survivalOf(owner: string, { target, type }: Transformer): Survival {
  if (target?.task === "regression" && target.survival) return target.survival;
  throw new OptionError(
    "model",
    `${owner} takes a model of the time to an event, which this ${type} is not`,
  );
}

/** The chances at those of the times that the model does not give itself. */
export function horizonColumns(
  model: Transformer,
  predicted: Frame,
  times: readonly number[],
): [string, Column][] {
  return times
    .filter((time) => !model.outputs.some(({ name }) => name === horizonColumn(time)))
    .map((time) => {
      const medians = predicted.numbers(model.target!.predictionCol);
      return [
        horizonColumn(time),
        { kind: "number", values: chancesOf(survivalOf("horizon", model), medians, time) },
      ];
    });
}

/** For each row, the chance that a survival model gives it of lasting beyond the time. */
export async function survivalChance(
  model: Transformer,
  frame: Frame,
  time: number,
  run: RunOptions = {},
): Promise<Float64Array> {
  const owner = "survivalChance";
  const survival = survivalOf(owner, checkModel(owner, model));
  if (!number({ min: 0 }).accepts(time))
    throw new OptionError("time", `${owner} takes a time of at least 0, not ${quote(time)}`);
  const inputs = checkFrame(owner, frame).select(...model.inputs.map(({ name }) => name));
  const predicted = await model.transform(inputs, run);
  return chancesOf(survival, predicted.numbers(model.target!.predictionCol), time);
}

/** onnxruntime has Erf only for floats, which would lose the tails. */
function normalTail(graph: Graph, z: string): string {
  const near = graph.apply("Div", [4, graph.apply("Add", [graph.apply("Abs", [z]), 4])]);
  const x = graph.apply("Sub", [graph.apply("Add", [near, near]), 1]);
  const polynomial = MILLS_POLYNOMIAL.slice(1).reduce<string | number>(
    (sum, coefficient) => graph.apply("Add", [graph.apply("Mul", [x, sum]), coefficient]),
    MILLS_POLYNOMIAL[0]!,
  );
  const halfSquare = graph.apply("Mul", [graph.apply("Mul", [z, z]), -0.5]);
  const density = graph.apply("Exp", [graph.apply("Sub", [halfSquare, LOG_ROOT_OF_TWO_PI])]);
  const smaller = graph.apply("Mul", [density, graph.apply("Mul", [near, polynomial])]);
  return graph.apply("Where", [
    graph.apply("Less", [z, 0]),
    graph.apply("Sub", [1, smaller]),
    smaller,
  ]);
}

/** As `chancesOf`, in ONNX. */
export function exportChances(
  graph: Graph,
  { distribution, scale }: Survival,
  medians: string,
  time: number,
): string {
  const deviate = graph.apply("Div", [
    graph.apply("Log", [graph.apply("Div", [time, medians])]),
    scale,
  ]);
  switch (distribution) {
    case "lognormal":
      return normalTail(graph, deviate);
    case "loglogistic":
      return graph.apply("Div", [1, graph.apply("Add", [graph.apply("Exp", [deviate]), 1])]);
    case "weibull": {
      const hazard = graph.apply("Exp", [graph.apply("Add", [deviate, LIFETIMES.weibull.median])]);
      return graph.apply("Exp", [graph.apply("Neg", [hazard])]);
    }
  }
}
