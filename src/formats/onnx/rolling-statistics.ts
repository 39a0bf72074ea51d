import { quote } from "../../core/wording.js";
import type { RollingStatistics } from "../../features/rolling-statistics.js";
import type { Statistic } from "../../features/sliding-window.js";
import type { Graph } from "./graph.js";
import type { StageExporter } from "./vectors.js";

// As in the engine, a window is sought among the rows that are given together: here, the batch.

/** For each row, the rows of its window, and which of those places are in use; both [N, window]. */
function windows(
  graph: Graph,
  stage: RollingStatistics,
  tensorOf: (name: string) => string,
): { members: string; used: string } {
  const { orderCol, groupCol, window, includeCurrent } = stage.state.options;
  const at = (values: string, indices: string) => graph.apply("Gather", [values, indices]);
  const integer = (value: number) => graph.integers([value]);
  const range = (end: string) =>
    graph.apply(
      "Range",
      [integer(0), end, integer(1)].map((bound) => graph.apply("Squeeze", [bound])),
    );
  const given = tensorOf(orderCol);
  const times = graph.flatten(
    graph.failWhere(graph.apply("IsNaN", [given]), given, `${quote(orderCol)} is missing`),
  );
  const count = graph.apply("Shape", [times]);
  // The standard has TopK keep equal values in their order.
  const sorting = (keys: string) => graph.applyForAll("TopK", [keys, count], { largest: 0 }, 2)[1]!;
  const unique = (values: string) => graph.applyForAll("Unique", [values], {}, 3);

  const moments = unique(times)[2]!;
  let groups = graph.apply("Sub", [moments, moments]);
  if (groupCol) {
    const names = graph.flatten(tensorOf(groupCol));
    const isText = stage.inputs.some(({ name, kind }) => name === groupCol && kind === "category");
    groups = unique(
      isText
        ? names
        : graph.apply("Where", [graph.apply("IsNaN", [names]), -Number.MAX_VALUE, names]),
    )[2]!;
  }
  const keys = graph.apply("Add", [graph.apply("Mul", [groups, count]), moments]);
  const rows = sorting(keys);
  const places = sorting(rows);
  const [, firstRows, ties] = unique(keys);
  const last = includeCurrent
    ? places
    : graph.apply("Sub", [at(places, at(firstRows!, ties!)), integer(1)]);

  const column = (values: string) => graph.apply("Unsqueeze", [values, integer(1)]);
  const length = graph.apply("Min", [integer(window), graph.apply("Add", [count, integer(1)])]);
  const wanted = graph.apply("Sub", [column(last), range(length)]);
  const members = at(rows, graph.apply("Max", [wanted, integer(0)]));
  const sameGroup = graph.apply("Equal", [at(groups, members), column(groups)]);
  return {
    members,
    used: graph.apply("And", [sameGroup, graph.apply("GreaterOrEqual", [wanted, integer(0)])]),
  };
}

export const exportRolling: StageExporter<RollingStatistics, string> = (graph, stage, inputs) => {
  const { inputCols, statistics, minPeriods } = stage.state.options;
  const tensorOf = (name: string) =>
    inputs[stage.inputs.findIndex((field) => field.name === name)]!;
  const { members, used } = windows(graph, stage, tensorOf);
  return inputCols.flatMap((name) => {
    const values = graph.apply("Gather", [graph.flatten(tensorOf(name)), members]);
    const present = graph.apply("And", [used, graph.apply("Equal", [values, values])]);
    const reduce = (operator: string, terms: string | number, neutral: number) =>
      graph.apply(operator, [graph.apply("Where", [present, terms, neutral]), graph.integers([1])]);
    const count = reduce("ReduceSum", 1, 0);
    const formulas: Record<Statistic, () => string> = {
      count: () => count,
      sum: () => reduce("ReduceSum", values, 0),
      mean: () => graph.apply("Div", [formulas.sum(), count]),
      min: () => reduce("ReduceMin", values, Infinity),
      max: () => reduce("ReduceMax", values, -Infinity),
      std: () => {
        // Measured from the least, equal values have a deviation of exactly 0.
        const raised = graph.apply("Sub", [values, formulas.min()]);
        const distances = graph.apply("Sub", [
          raised,
          graph.apply("Div", [reduce("ReduceSum", raised, 0), count]),
        ]);
        const squares = reduce("ReduceSum", graph.apply("Mul", [distances, distances]), 0);
        return graph.apply("Sqrt", [graph.apply("Div", [squares, graph.apply("Sub", [count, 1])])]);
      },
    };
    const tooFew = graph.apply("Less", [count, minPeriods]);
    return statistics.map((statistic) =>
      statistic === "count"
        ? count
        : graph.apply("Where", [tooFew, Number.NaN, formulas[statistic]()]),
    );
  });
};
