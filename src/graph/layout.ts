import { createRequire } from "node:module";
import type { ForceAtlas2Settings } from "graphology-layout-forceatlas2";
import { Frame } from "../core/frame.js";
import { type Resolved, resolveOptions } from "../core/options.js";
import { paced, type Steps } from "../core/steps.js";
import { firstPositions } from "./algorithms/first-positions.js";
import { type LayoutOptions, layoutOptions } from "./options.js";
import { type SimpleGraph, simpleGraphOf } from "./simple-graph.js";
import type { Structure } from "./structure.js";

// The library's entry point runs all its steps without a pause, so we call its single step. That
// takes these records of 32-bit floats, which is why package.json pins the version.
type Step = (settings: ForceAtlas2Settings, nodes: Float32Array, edges: Float32Array) => void;
const NODE = { x: 0, y: 1, mass: 6, convergence: 7, size: 8, width: 10 };

const REPULSION = 10;
const MOST_EXACT_NODES = 300;

function* forceAtlas(
  graph: SimpleGraph,
  { iterations, gravity, seed }: Resolved<typeof layoutOptions>,
): Steps<Float32Array> {
  const step: Step = createRequire(import.meta.url)("graphology-layout-forceatlas2/iterate.js");
  const { order, starts, neighbours, weights } = graph;
  // About where repulsion and gravity balance.
  const radius = Math.sqrt((REPULSION * (order + neighbours.length)) / (gravity + 0.1));
  const nodes = new Float32Array(order * NODE.width);
  const edges: number[] = [];
  for (const [node, { x, y }] of firstPositions(graph, seed).entries()) {
    const at = node * NODE.width;
    nodes.set([x * radius, y * radius], at + NODE.x);
    nodes[at + NODE.mass] = nodes[at + NODE.convergence] = nodes[at + NODE.size] = 1;
    for (let arc = starts[node]!; arc < starts[node + 1]!; arc++) {
      const weight = weights?.[arc] ?? 1;
      nodes[at + NODE.mass]! += weight;
      if (neighbours[arc]! > node) edges.push(at, neighbours[arc]! * NODE.width, weight);
    }
  }
  const edgeRecords = Float32Array.from(edges);
  const settings = {
    adjustSizes: false,
    linLogMode: false,
    outboundAttractionDistribution: false,
    edgeWeightInfluence: 1,
    scalingRatio: REPULSION,
    strongGravityMode: true,
    gravity,
    barnesHutOptimize: order > MOST_EXACT_NODES,
    barnesHutTheta: 2,
  };
  for (let done = 0; done < iterations; done++) {
    // Long steps find the shape, and short ones let it come to rest.
    step({ ...settings, slowDown: 1 + 9 * (done / iterations) ** 2 }, nodes, edgeRecords);
    yield;
  }
  return nodes;
}

export async function layoutOf(structure: Structure, options: LayoutOptions): Promise<Frame> {
  const settings = resolveOptions("layout", layoutOptions, options);
  settings.signal?.throwIfAborted();
  const graph = simpleGraphOf(structure, settings);
  const records = await paced(forceAtlas(graph, settings), settings);
  const field = (offset: number) =>
    new Float64Array(graph.order).map((_, node) =>
      Number(records[node * NODE.width + offset]!.toPrecision(7)),
    );
  return Frame.fromColumns({
    id: structure.nodes.column("id"),
    x: field(NODE.x),
    y: field(NODE.y),
  });
}
