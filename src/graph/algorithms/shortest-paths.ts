import type { SimpleGraph } from "../simple-graph.js";

/** A binary heap of nodes by distance. A node may be in it several times. */
class Frontier {
  readonly #nodes: Int32Array;
  readonly #distances: Float64Array;
  size = 0;

  constructor(capacity: number) {
    this.#nodes = new Int32Array(capacity);
    this.#distances = new Float64Array(capacity);
  }

  #put(place: number, node: number, distance: number): void {
    this.#nodes[place] = node;
    this.#distances[place] = distance;
  }

  push(node: number, distance: number): void {
    let place = this.size++;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      if (this.#distances[parent]! <= distance) break;
      this.#put(place, this.#nodes[parent]!, this.#distances[parent]!);
      place = parent;
    }
    this.#put(place, node, distance);
  }

  pop(): number {
    const nearest = this.#nodes[0]!;
    const distances = this.#distances;
    const last = --this.size;
    let place = 0;
    for (let child = 1; child < last; child = 2 * place + 1) {
      if (child + 1 < last && distances[child + 1]! < distances[child]!) child++;
      if (distances[child]! >= distances[last]!) break;
      this.#put(place, this.#nodes[child]!, distances[child]!);
      place = child;
    }
    this.#put(place, this.#nodes[last]!, distances[last]!);
    return nearest;
  }
}

/** The shortest paths from one node at a time. Each search reuses the arrays of the last. */
export class ShortestPaths {
  /** The first `reachedCount` are the nodes reached, nearest first. */
  readonly reached: Int32Array;
  reachedCount = 0;
  readonly distances: Float64Array;
  /** How many shortest paths lead to each node. A 20 by 20 grid has more than 32 bits can count. */
  readonly counts: Float64Array;
  /** The first `stepCount` are the arcs on shortest paths, in the order of their tails. */
  readonly tails: Int32Array;
  readonly heads: Int32Array;
  stepCount = 0;
  readonly #frontier: Frontier;
  readonly #isSettled: Uint8Array;

  constructor(private readonly graph: SimpleGraph) {
    const { order, neighbours, lengths } = graph;
    this.reached = new Int32Array(order);
    this.distances = new Float64Array(order).fill(Infinity);
    this.counts = new Float64Array(order);
    this.tails = new Int32Array(neighbours.length);
    this.heads = new Int32Array(neighbours.length);
    this.#frontier = new Frontier(lengths ? neighbours.length + 1 : 0);
    this.#isSettled = new Uint8Array(order);
  }

  searchFrom(source: number): void {
    const { reached, distances, counts } = this;
    for (let at = 0; at < this.reachedCount; at++) {
      distances[reached[at]!] = Infinity;
      counts[reached[at]!] = 0;
    }
    distances[source] = 0;
    counts[source] = 1;
    if (this.graph.lengths) this.#byLength(source, this.graph.lengths);
    else this.#byHops(source);
  }

  #byHops(source: number): void {
    const { reached, distances, counts, tails, heads } = this;
    const { starts, neighbours } = this.graph;
    let reachedCount = 1;
    let stepCount = 0;
    reached[0] = source;
    for (let at = 0; at < reachedCount; at++) {
      const node = reached[at]!;
      const next = distances[node]! + 1;
      const count = counts[node]!;
      for (let arc = starts[node]!, end = starts[node + 1]!; arc < end; arc++) {
        const neighbour = neighbours[arc]!;
        if (distances[neighbour]! < next) continue;
        if (distances[neighbour]! > next) {
          distances[neighbour] = next;
          reached[reachedCount++] = neighbour;
        }
        counts[neighbour]! += count;
        tails[stepCount] = node;
        heads[stepCount++] = neighbour;
      }
    }
    this.reachedCount = reachedCount;
    this.stepCount = stepCount;
  }

  #byLength(source: number, lengths: Float64Array): void {
    const { reached, distances, counts, tails, heads } = this;
    const { starts, neighbours } = this.graph;
    const frontier = this.#frontier;
    const isSettled = this.#isSettled;
    let reachedCount = 0;
    let stepCount = 0;
    frontier.push(source, 0);
    while (frontier.size > 0) {
      const node = frontier.pop();
      if (isSettled[node]) continue;
      isSettled[node] = 1;
      reached[reachedCount++] = node;
      for (let arc = starts[node]!; arc < starts[node + 1]!; arc++) {
        const distance = distances[node]! + lengths[arc]!;
        if (distance >= distances[neighbours[arc]!]!) continue;
        distances[neighbours[arc]!] = distance;
        frontier.push(neighbours[arc]!, distance);
      }
    }
    for (let at = 0; at < reachedCount; at++) {
      const node = reached[at]!;
      // A length too small to change a sum must not lead back to an earlier node.
      isSettled[node] = 0;
      for (let arc = starts[node]!; arc < starts[node + 1]!; arc++) {
        const neighbour = neighbours[arc]!;
        if (!isSettled[neighbour] || distances[node]! + lengths[arc]! !== distances[neighbour])
          continue;
        counts[neighbour]! += counts[node]!;
        tails[stepCount] = node;
        heads[stepCount++] = neighbour;
      }
    }
    this.reachedCount = reachedCount;
    this.stepCount = stepCount;
  }
}
