export { Graph } from "./graph.js";
export type {
  FromFramesOptions,
  LayoutOptions,
  MeasureOptions,
  ReadGraphOptions,
  SubgraphOptions,
  WriteGraphOptions,
} from "./options.js";
export { readGraph } from "./read/read-graph.js";
export { writeGraph } from "./write/write-graph.js";
