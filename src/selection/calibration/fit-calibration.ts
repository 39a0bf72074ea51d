import { rowsWhere } from "../../core/frames/partition.js";
import { Random } from "../../core/random.js";
import type { Steps } from "../../core/running/steps.js";
import { mean, sum } from "../../core/statistics.js";
import { applyCurves, type Curve } from "./curves.js";
import { fitIsotonic } from "./isotonic.js";
import { floorOf, logOddsOf, reachOf } from "./log-odds.js";
import { fitSigmoid } from "./sigmoid.js";
import { isFlat, tallyOf, tieFlatFolds } from "./tally.js";

export type CalibrationMethod = "sigmoid" | "isotonic";

export interface Calibration {
  readonly method: CalibrationMethod;
  /** Smaller probabilities count as this. */
  readonly floor: number;
  /** One for each class or, of two, only for the second. */
  readonly curves: readonly Curve[];
}

/** Rows with their classes, and `width` log-odds each. */
interface Scored {
  readonly codes: Int32Array;
  readonly logOdds: Float64Array;
  readonly width: number;
  readonly weights: Float64Array | undefined;
}

const CHOOSING_FOLDS = 4;

function takeRows({ codes, logOdds, width, weights }: Scored, rows: Uint32Array): Scored {
  return {
    codes: Int32Array.from(rows, (row) => codes[row]!),
    logOdds: new Float64Array(rows.length * width).map(
      (_, at) => logOdds[rows[Math.floor(at / width)]! * width + (at % width)]!,
    ),
    width,
    weights: weights && Float64Array.from(rows, (row) => weights[row]!),
  };
}

/** Fits the curves of both methods, as most of the work is the sorting that they share. */
function* fitCurves(
  { codes, logOdds, width, weights }: Scored,
  floor: number,
): Steps<Record<CalibrationMethod, Curve[]>> {
  const [sigmoid, isotonic]: [Curve[], Curve[]] = [[], []];
  for (let slot = width === 2 ? 1 : 0; slot < width; slot++) {
    const tally = tallyOf(codes, slot, (row) => logOdds[row * width + slot]!, weights);
    sigmoid.push(yield* fitSigmoid(tally, reachOf(floor)));
    isotonic.push(isFlat(tally) ? sigmoid.at(-1)! : fitIsotonic(tally, reachOf(floor)));
    yield;
  }
  return { sigmoid, isotonic };
}

/**
 * Cross-validates the two maps. The sigmoid has only two numbers to learn, so it is kept unless the
 * isotonic map's log loss is lower by more than a standard error.
 */
function* chooseMethod(scored: Scored, floor: number): Steps<CalibrationMethod> {
  const { codes, width } = scored;
  const random = new Random(0);
  const parts = Uint8Array.from(codes, () => Math.floor(random.next() * CHOOSING_FOLDS));
  const gains = new Float64Array(codes.length);
  for (let part = 0; part < CHOOSING_FOLDS; part++) {
    const tested = rowsWhere(codes.length, (row) => parts[row] === part);
    const others = rowsWhere(codes.length, (row) => parts[row] !== part);
    if (others.length === 0) return "sigmoid";
    const curves = yield* fitCurves(takeRows(scored, others), floor);
    const test = takeRows(scored, tested);
    const sigmoid = applyCurves(curves.sigmoid, test.logOdds.slice());
    const isotonic = applyCurves(curves.isotonic, test.logOdds);
    for (const [at, code] of test.codes.entries()) {
      const place = at * width + code;
      gains[tested[at]!] = (test.weights?.[at] ?? 1) * Math.log(isotonic[place]! / sigmoid[place]!);
    }
  }
  const gain = mean(gains);
  const error = Math.sqrt(sum(gains.map((own) => (own - gain) ** 2))) / gains.length;
  return gain > error ? "isotonic" : "sigmoid";
}

/** Fits a map from held-out rows' probabilities, in row-major order, to the classes that they had. */
export function* fitCalibration(
  codes: Int32Array,
  probabilities: Float64Array,
  rowWeights: Float64Array | undefined,
  asked: CalibrationMethod | undefined,
  folds?: Uint8Array,
): Steps<Calibration> {
  const [width, floor] = [probabilities.length / codes.length, floorOf(probabilities)];
  // Both maps imagine a row or two, which must not outweigh the real ones in some unit of weight.
  const unit = rowWeights ? mean(rowWeights) : 1;
  const weights = rowWeights?.map((weight) => weight / unit);
  const scored = { codes, logOdds: logOddsOf(probabilities, width, floor), width, weights };
  if (folds) tieFlatFolds(scored.logOdds, folds);
  const method = asked ?? (yield* chooseMethod(scored, floor));
  return { method, floor, curves: (yield* fitCurves(scored, floor))[method] };
}

/** Returns the calibrated probabilities of rows, in row-major order. */
export function calibrate(
  { floor, curves }: Calibration,
  probabilities: Float64Array,
): Float64Array {
  return applyCurves(curves, logOddsOf(probabilities, Math.max(2, curves.length), floor));
}
