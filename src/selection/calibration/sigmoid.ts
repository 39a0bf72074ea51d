import type { Steps } from "../../core/running/steps.js";
import { sum } from "../../core/statistics.js";
import type { Curve } from "./curves.js";
import { isFlat, type Tally } from "./tally.js";

const MAX_ITERATIONS = 100;
const TOLERANCE = 1e-10;
/** A model with no skill may seem to have its order reversed, which would not carry over. */
const MIN_SLOPE = 1e-4;

type Line = readonly [slope: number, intercept: number];

/** The log loss of a line, with its first and second derivatives. */
function measure({ logOdds, positives, negatives }: Tally, [slope, intercept]: Line) {
  const found = { loss: 0, bySlope: 0, byIntercept: 0, slopes: 0, mixed: 0, intercepts: 0 };
  for (let at = 0; at < logOdds.length; at++) {
    const given = logOdds[at]!;
    const weight = positives[at]! + negatives[at]!;
    const score = slope * given + intercept;
    const small = Math.exp(-Math.abs(score));
    const gradient = (weight * (score > 0 ? 1 : small)) / (1 + small) - positives[at]!;
    const hessian = (weight * small) / (1 + small) ** 2;
    found.loss += weight * (Math.max(0, score) + Math.log1p(small)) - positives[at]! * score;
    found.bySlope += gradient * given;
    found.byIntercept += gradient;
    found.slopes += hessian * given * given;
    found.mixed += hessian * given;
    found.intercepts += hessian;
  }
  return found;
}

/** Newton's method, which halves a step until the loss falls. */
function* minimise(tally: Tally, start: Line, movesSlope: boolean): Steps<Line> {
  let [line, here] = [start, measure(tally, start)];
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const { bySlope, byIntercept, slopes, mixed, intercepts } = here;
    const determinant = slopes * intercepts - mixed ** 2;
    // Log-odds that are all alike say nothing of the slope.
    const isSloped = movesSlope && determinant > 1e-12 * slopes * intercepts;
    const slopeStep = isSloped ? (intercepts * bySlope - mixed * byIntercept) / determinant : 0;
    const interceptStep = (byIntercept - mixed * slopeStep) / intercepts;
    const gain = slopeStep * bySlope + interceptStep * byIntercept;
    if (!Number.isFinite(gain)) break;
    const moved = (share: number): Line => [
      line[0] - share * slopeStep,
      line[1] - share * interceptStep,
    ];
    if (gain < TOLERANCE * here.loss) return moved(1);
    let share = 1;
    let there = measure(tally, moved(share));
    for (; !(there.loss < here.loss); there = measure(tally, moved(share))) {
      share /= 2;
      if (share < TOLERANCE) return line;
    }
    [line, here] = [moved(share), there];
    yield;
  }
  return line;
}

/**
 * Platt scaling (Platt, 1999): a logistic regression of the class on the model's log-odds. His
 * softened labels keep the slope finite even if the log-odds part the classes.
 */
export function* fitSigmoid(tally: Tally, reach: number): Steps<Curve> {
  const { logOdds, positives, negatives } = tally;
  const [yes, no] = [sum(positives), sum(negatives)];
  const soft = positives.map(
    (weight, at) => (weight * (yes + 1)) / (yes + 2) + negatives[at]! / (no + 2),
  );
  const softened = {
    logOdds,
    positives: soft,
    negatives: soft.map((weight, at) => positives[at]! + negatives[at]! - weight),
  };
  const prior = Math.log((yes + 1) / (no + 1));
  const free = yield* minimise(softened, [0, prior], !isFlat(tally));
  const [slope, intercept] =
    free[0] >= MIN_SLOPE ? free : yield* minimise(softened, [MIN_SLOPE, prior], false);
  const from = Float64Array.of(-reach, reach);
  return { from, to: from.map((value) => slope * value + intercept) };
}
