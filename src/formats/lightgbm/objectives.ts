import type { Link } from "../../compute/trees.js";
import type { OwnLoss, Target } from "../../core/stages/target.js";

/** LightGBM's objective for a model, and the parameter of that objective if it has one. */
export function objectiveFor(
  target: Target,
  link: Link,
): { objective: string; parameter?: string } {
  if (target.task === "classification") {
    const { length } = target.classes;
    return { objective: length === 2 ? "binary sigmoid:1" : `multiclass num_class:${length}` };
  }
  const { loss, ranking } = target;
  if (ranking) return { objective: "lambdarank" };
  if (loss?.metric === "mae") return { objective: "regression_l1" };
  if (loss?.metric === "pinball")
    return { objective: "quantile", parameter: `alpha: ${loss.quantile}` };
  if (link === "identity") return { objective: "regression" };
  const power = loss?.power ?? 1;
  if (power === 1 || power === 2) return { objective: power === 1 ? "poisson" : "gamma" };
  return { objective: "tweedie", parameter: `tweedie_variance_power: ${power}` };
}

/** What a model of this objective is judged by. `tail` is the end of its file, with the parameters. */
export function lossOfObjective(objective: string, tail: string): OwnLoss | undefined {
  const parameter = (name: string, otherwise: number) =>
    Number(new RegExp(`^\\[${name}: (.+)\\]$`, "m").exec(tail)?.[1] ?? otherwise);
  return new Map<string, OwnLoss>([
    ["regression_l1", { metric: "mae" }],
    ["huber", { metric: "mae" }],
    ["quantile", { metric: "pinball", quantile: parameter("alpha", 0.9) }],
    ["poisson", { metric: "deviance", power: 1 }],
    ["gamma", { metric: "deviance", power: 2 }],
    ["tweedie", { metric: "deviance", power: parameter("tweedie_variance_power", 1.5) }],
  ]).get(objective);
}
