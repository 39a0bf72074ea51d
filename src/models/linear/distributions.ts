import type { Distribution } from "../../compute/linear.js";
import { OptionError } from "../../core/errors.js";
import { number, oneOf, type Resolved } from "../../core/options.js";
import type { OwnLoss, RegressionTarget } from "../../core/stages/target.js";
import { listOf, quote } from "../../core/wording.js";
import { type familyOptions, variancePower } from "./linear-options.js";
import { normalPValue } from "./significance.js";

// The families and links of generalised linear models.

export type FamilyChoice = Resolved<typeof familyOptions>;
type LinkName = NonNullable<FamilyChoice["link"]>;

/** The links that each family takes. Except for Tweedie, the first is the default. */
const LINKS: Record<FamilyChoice["family"], readonly LinkName[]> = {
  gaussian: ["identity", "log", "inverse"],
  binomial: ["logit", "probit", "cloglog"],
  poisson: ["log", "identity", "sqrt"],
  gamma: ["inverse", "identity", "log"],
  tweedie: ["log", "identity", "inverse", "sqrt"],
};
const VARIANCE_POWERS = { gaussian: 0, poisson: 1, gamma: 2 };
const LINK_POWERS = { identity: 1, log: 0, inverse: -1, sqrt: 0.5 };
const binomialLink = oneOf("logit", "probit", "cloglog");

/** The smallest mean that is predicted where the score implies none above 0. It is Spark's. */
export const LEAST_MEAN = 1e-16;

/** Throws if the options do not go together. */
export function distributionOf(choice: FamilyChoice): Distribution {
  const { family, link = LINKS[family][0]!, linkPower } = choice;
  if (!LINKS[family].includes(link)) {
    throw new OptionError(
      "link",
      `the ${family} family takes the links ${listOf(LINKS[family])}, but not ${quote(link)}`,
    );
  }
  if (family !== "tweedie" && (choice.variancePower !== 0 || linkPower !== undefined)) {
    const name = linkPower === undefined ? "variancePower" : "linkPower";
    throw new OptionError(name, `${name} is for the tweedie family, and not for ${family}`);
  }
  if (choice.link && linkPower !== undefined)
    throw new OptionError("linkPower", "give link or linkPower, but not both");
  if (family === "binomial" || binomialLink.accepts(link))
    return { link: link as Exclude<Distribution["link"], "power"> };
  if (family !== "tweedie")
    return { link: "power", variancePower: VARIANCE_POWERS[family], linkPower: LINK_POWERS[link] };
  return {
    link: "power",
    variancePower: choice.variancePower,
    linkPower: choice.link ? LINK_POWERS[link] : (linkPower ?? 1 - choice.variancePower),
  };
}

export function isDistribution(distribution: Distribution): boolean {
  return distribution.link === "power"
    ? variancePower.accepts(distribution.variancePower) &&
        number({}).accepts(distribution.linkPower)
    : binomialLink.accepts(distribution.link);
}

export function hasLogLink(distribution: Distribution): boolean {
  return distribution.link === "power" && distribution.linkPower === 0;
}

/** What a model of this distribution is judged by, unless that is the squared error. */
export function devianceOf(distribution: Distribution): OwnLoss | undefined {
  if (distribution.link !== "power" || distribution.variancePower === 0) return undefined;
  return { metric: "deviance", power: distribution.variancePower };
}

/** The loss and the offset of a model's target. */
export function judgedBy(
  distribution: Distribution,
  offsetCol: string | undefined,
): Pick<RegressionTarget, "loss" | "offset"> {
  const loss = devianceOf(distribution);
  const link = hasLogLink(distribution) ? "log" : isLeastSquares(distribution) && "identity";
  return {
    ...(loss && { loss }),
    ...(offsetCol && { offset: { column: offsetCol, ...(link && { link }) } }),
  };
}

export function isLeastSquares(distribution: Distribution): boolean {
  return (
    distribution.link === "power" &&
    distribution.variancePower === 0 &&
    distribution.linkPower === 1
  );
}

/** Whether only a score above 0 has a valid mean. */
export function needsPositiveScores(distribution: Distribution): boolean {
  if (distribution.link !== "power" || distribution.linkPower === 0) return false;
  return distribution.variancePower > 0 || Math.abs(distribution.linkPower) !== 1;
}

/** Whether the deviance is surely convex in the weights, and so has no second minimum. */
export function isConvex(distribution: Distribution): boolean {
  if (distribution.link !== "power") return true;
  const { variancePower: power, linkPower } = distribution;
  return linkPower === 1 - power || (linkPower === 0 && power >= 1 && power <= 2);
}

/** The inverse of the link. It gives NaN or an infinity for a score that has no mean. */
export function meanFunction(distribution: Distribution): (score: number) => number {
  switch (distribution.link) {
    case "logit":
      return (score) => 1 / (1 + Math.exp(-score));
    case "probit":
      return (score) => (score < 0 ? normalPValue(score) / 2 : 1 - normalPValue(score) / 2);
    case "cloglog":
      return (score) => -Math.expm1(-Math.exp(score));
    case "power": {
      const { linkPower } = distribution;
      if (linkPower === 0) return Math.exp;
      if (!needsPositiveScores(distribution)) return (score) => score ** linkPower;
      // As the score falls to 0, the mean vanishes for a positive power, and else grows without end.
      const beyond = linkPower > 0 ? LEAST_MEAN : Number.NaN;
      return (score) => (score > 0 ? score ** (1 / linkPower) : beyond);
    }
  }
}
