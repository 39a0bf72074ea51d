import { isRecord } from "../../core/options.js";
import { countLeading } from "../../core/statistics.js";
import type { Graph } from "../../onnx/graph.js";
import { isFiniteArray } from "../../registry/state-checks.js";

/** Maps a model's log-odds to calibrated ones, by straight lines between knots. */
export interface Curve {
  /** Strictly ascending, and wide enough for any log-odds. */
  readonly from: Float64Array;
  readonly to: Float64Array;
}

/** The exponential of more would overflow, or leave every class with a chance of 0. */
const MAX_LOG_ODDS = 700;

export function isCurve(curve: Curve): boolean {
  if (!isRecord(curve) || !(curve.from?.length >= 2)) return false;
  const { from, to } = curve;
  return (
    isFiniteArray(from, from.length) &&
    isFiniteArray(to, from.length) &&
    from.every((value, at) => at === 0 || (value > from[at - 1]! && to[at]! >= to[at - 1]!)) &&
    slopesOf(curve).every(Number.isFinite)
  );
}

function slopeAfter({ from, to }: Curve, knot: number): number {
  return (to[knot + 1]! - to[knot]!) / (from[knot + 1]! - from[knot]!);
}

function slopesOf(curve: Curve): Float64Array {
  return curve.from.subarray(1).map((_, knot) => slopeAfter(curve, knot));
}

export function valueAt(curve: Curve, logOdds: number): number {
  const { from, to } = curve;
  const passed = countLeading(from, (value) => value < logOdds);
  const knot = Math.min(from.length - 2, Math.max(0, passed - 1));
  const value = to[knot]! + slopeAfter(curve, knot) * (logOdds - from[knot]!);
  return Math.min(MAX_LOG_ODDS, Math.max(-MAX_LOG_ODDS, value));
}

export const logistic = (logOdds: number) => 1 / (1 + Math.exp(-logOdds));

/**
 * Turns rows of log-odds into calibrated probabilities, in place. Two classes have one curve, which
 * is the second's. More have one each, and their chances are then scaled to sum to 1.
 */
export function applyCurves(curves: readonly Curve[], values: Float64Array): Float64Array {
  const width = Math.max(2, curves.length);
  for (let first = 0; first < values.length; first += width) {
    if (curves.length === 1) {
      const logOdds = valueAt(curves[0]!, values[first + 1]!);
      values[first] = logistic(-logOdds);
      values[first + 1] = logistic(logOdds);
      continue;
    }
    let total = 0;
    for (let slot = 0; slot < width; slot++) {
      values[first + slot] = logistic(valueAt(curves[slot]!, values[first + slot]!));
      total += values[first + slot]!;
    }
    for (let slot = 0; slot < width; slot++) values[first + slot]! /= total;
  }
  return values;
}

function valueInOnnx(graph: Graph, curve: Curve, logOdds: string): string {
  const { from, to } = curve;
  const knotOf = (inner: Float64Array) => {
    const isPassed = graph.cast(graph.apply("Greater", [logOdds, graph.constant(inner)]), "int64");
    return graph.apply("ReduceSum", [isPassed, graph.integers([1])]);
  };
  const knot = from.length > 2 ? knotOf(from.slice(1, -1)) : graph.integers([0]);
  const atKnot = (values: Float64Array) => graph.apply("Gather", [graph.constant(values), knot]);
  const rise = graph.apply("Mul", [
    atKnot(slopesOf(curve)),
    graph.apply("Sub", [logOdds, atKnot(from)]),
  ]);
  return graph.apply("Clip", [graph.apply("Add", [atKnot(to), rise]), -MAX_LOG_ODDS, MAX_LOG_ODDS]);
}

export function curvesInOnnx(graph: Graph, curves: readonly Curve[], logOdds: string): string {
  const mapped = curves.map((curve, at) => {
    const slot = curves.length === 1 ? 1 : at;
    return valueInOnnx(graph, curve, graph.slice(logOdds, slot, slot + 1, { axis: 1 }));
  });
  const all = graph.concatenate(
    curves.length === 1 ? [graph.apply("Neg", mapped), ...mapped] : mapped,
  );
  // The runtime's own Sigmoid rounds tiny chances to 0.
  const odds = graph.apply("Exp", [graph.apply("Neg", [all])]);
  const chances = graph.apply("Div", [1, graph.apply("Add", [odds, 1])]);
  if (curves.length === 1) return chances;
  return graph.apply("Div", [chances, graph.apply("ReduceSum", [chances, graph.integers([1])])]);
}
