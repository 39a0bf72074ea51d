import { Frame } from "firesteel";
import { Graph, readGraph } from "firesteel/graph";
import { dice, range, scratch } from "./index.js";

export const AWKWARD_NAMES = [
  "</script><b>bold</b>",
  `"it's" & <so>`,
  "__proto__",
  "constructor",
  "=1+1",
  "007",
  " two\r\n\tlines ",
  "]]>&amp;",
  "黄 😀 é",
  "'); DROP TABLE nodes; --",
];

/** Nodes are numbered from 0, and an edge is `[source, target, strength, length]`. */
export function numberedGraph(order, edges, directed = false) {
  const column = (at) => Float64Array.from(edges, (edge) => edge[at] ?? 1);
  return Graph.fromFrames({
    nodes: Frame.fromColumns({ id: range(order) }),
    edges: Frame.fromColumns({
      source: column(0),
      target: column(1),
      strength: column(2),
      length: column(3),
    }),
    directed,
  });
}

/** Awkward text as ids, values and column names; every kind, with gaps; parallel edges and loops. */
export function awkwardGraph(seed) {
  const { next, below, pick, normal } = dice(seed);
  const attributes = (_, row) => {
    const gappy = (value) => (row > 0 && next() < 0.2 ? null : value);
    return Object.fromEntries([
      ["name", AWKWARD_NAMES[row % AWKWARD_NAMES.length]],
      ["__proto__", gappy(pick(["01", "2", "true"]))],
      [`<a "b"> &`, gappy(below(100) - 50)],
      ["amount", gappy(normal() * 10 ** (below(60) - 30))],
      ["paid", gappy(next() < 0.5)],
    ]);
  };
  const nodes = AWKWARD_NAMES.map((id, row) => ({ id, ...attributes(id, row) }));
  const edges = range(1 + below(30))
    .map(attributes)
    .map((own) => ({ source: pick(AWKWARD_NAMES), target: pick(AWKWARD_NAMES), ...own }));
  return Graph.fromFrames({
    nodes: Frame.fromObjects(nodes),
    edges: Frame.fromObjects(edges),
    directed: next() < 0.5,
  });
}

export const contentOf = ({ nodes, edges, directed }) => ({
  nodes: nodes.toObjects(),
  edges: edges.toObjects(),
  directed,
});

export const readText = (text, options, name = "graph.graphml") =>
  readGraph(scratch(name, text), options);
