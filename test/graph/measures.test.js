import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, sql } from "firesteel";
import { Graph } from "firesteel/graph";
import { awkwardGraph, numberedGraph } from "../support/graphs.js";
import { assertClose, dice, fixture, range, readJson, valuesOf } from "../support/index.js";

const WEIGHTED = { weight: "strength", distance: "length" };
const measure = async (graph, name, options) =>
  valuesOf(await graph.measures({ measures: [name], ...options }), name);
const clique = (nodes) =>
  nodes.flatMap((one, at) => nodes.slice(0, at).map((other) => [one, other]));
const twoCliques = [...clique([0, 1, 2, 3]), ...clique([4, 5, 6, 7, 8]), [3, 4]];

for (const one of readJson(fixture("graph-references.json"))) {
  test(`the measures of ${one.name} are NetworkX's`, async () => {
    const { directed, weighted } = one;
    const graph = numberedGraph(one.order, one.edges, directed);
    const found = await graph.measures({ directed, ...(weighted && WEIGHTED) });
    for (const [name, expected] of Object.entries(one.expected))
      assertClose(valuesOf(found, name), expected, 1e-9);
  });
}

test("folding trees changes no path measure, and the order of edges changes nothing", async () => {
  for (const seed of range(60)) {
    const { below } = dice(seed);
    const order = 1 + below(40);
    const edges = range(below(1.5 * order)).map(() => [below(order), below(order)]);
    const graph = numberedGraph(order, edges);
    const folded = await graph.measures();
    // With lengths, nothing is folded.
    const plain = await graph.measures({ distance: "length" });
    for (const name of ["betweenness", "closeness"])
      assertClose(valuesOf(folded, name), valuesOf(plain, name), 1e-12);
    const reversed = await numberedGraph(order, edges.toReversed()).measures();
    assert.deepEqual(reversed.toObjects(), folded.toObjects());
  }
});

test("a small component is not the closest", async () => {
  const graph = numberedGraph(6, [...range(3).map((node) => [node, node + 1]), [4, 5]]);
  assertClose(await measure(graph, "closeness"), [0.3, 0.45, 0.45, 0.3, 0.2, 0.2], 1e-12);
});

test("more shortest paths than 32 bits count", async () => {
  const side = 22;
  const edges = range(side * side).flatMap((node) => [
    ...(node % side > 0 ? [[node, node - 1]] : []),
    ...(node >= side ? [[node, node - side]] : []),
  ]);
  const order = side * side;
  const sum = (await measure(numberedGraph(order, edges), "betweenness")).reduce((a, b) => a + b);
  // A pair at distance d has d - 1 nodes between them, and the mean distance is 2/3 of the side.
  assertClose(sum, (order * ((2 * side) / 3 - 1)) / (order - 2), 1e-9);
});

test("a long path's eigenvector is a sine, although power iteration would crawl", async () => {
  const order = 600;
  const path = numberedGraph(
    order,
    range(order - 1).map((node) => [node, node + 1]),
  );
  const sine = range(order).map(
    (node) => Math.sqrt(2 / (order + 1)) * Math.sin((Math.PI * (node + 1)) / (order + 1)),
  );
  assertClose(await measure(path, "eigenvector"), sine, 1e-7);
});

test("a directed eigenvector that says little, or does not settle, gets a warning", async () => {
  const codes = [];
  const options = { directed: true, onWarning: ({ code }) => codes.push(code) };
  const eigenvector = (order, pairs) =>
    measure(
      numberedGraph(
        order,
        pairs.split(" ").map((pair) => [...pair]),
        true,
      ),
      "eigenvector",
      options,
    );
  const ends = [0, 0, 0, 2, 1, 0].map((value) => value / Math.sqrt(5));
  assertClose(await eigenvector(6, "01 02 13 23 24 05 03"), ends, 1e-12);
  assert.deepEqual(await eigenvector(4, "01 10 12 23 32"), [null, null, null, null]);
  assert.deepEqual(codes, ["no-cycle", "not-converged"]);
});

test("components and communities are numbered from the largest", async () => {
  const graph = numberedGraph(12, [...twoCliques, [10, 11]]);
  assert.equal((await measure(graph, "component")).join(""), "000000000211");
  assert.equal((await measure(graph, "community")).join(""), "111100000322");
  assert.equal((await measure(graph, "community", { resolution: 0.01 })).join(""), "000000000211");
});

test("one seed gives one result, and another seed another", async () => {
  const ring = numberedGraph(
    40,
    range(40).map((node) => [node, (node + 1) % 40]),
  );
  for (const work of [
    (seed) => ring.measures({ measures: ["community"], seed }),
    (seed) => ring.layout({ seed, iterations: 20 }),
  ]) {
    const [first, again, other] = await Promise.all([1, 1, 2].map(work));
    assert.deepEqual(first.toObjects(), again.toObjects());
    assert.notDeepEqual(first.toObjects(), other.toObjects());
  }
});

test("the layout puts linked nodes together, in small graphs and in large", async () => {
  for (const order of [40, 400]) {
    const { below } = dice(order);
    const edges = range(4 * order).map((at) => [at % order, below(order / 4) * 4 + (at % 4)]);
    const points = (await numberedGraph(order, edges).layout({ iterations: 60 })).toObjects();
    const meanLength = (pairs) =>
      pairs.reduce(
        (sum, [a, b]) => sum + Math.hypot(points[a].x - points[b].x, points[a].y - points[b].y),
        0,
      ) / pairs.length;
    assert.ok(meanLength(edges) < meanLength(edges.map(() => [below(order), below(order)])) / 2);
  }
});

test("the leaves of a hub neither merge nor fly off", async () => {
  const edges = range(500).map((node) => [node, node < 20 ? node >> 1 : node % 20]);
  const layout = await numberedGraph(500, edges).layout({ gravity: 0.05, iterations: 100 });
  assert.equal(layout.dropDuplicates("x", "y").rowCount, 500);
  const radii = layout.toObjects().map(({ x, y }) => Math.hypot(x, y));
  assert.ok(Math.max(...radii) < 3 * radii.toSorted((a, b) => a - b)[250]);
});

test("graphs with nothing in them, or weights of nothing, have finite results", async () => {
  for (const graph of [
    numberedGraph(0, []),
    numberedGraph(1, [[0, 0]]),
    numberedGraph(3, [[0, 1, 0]]),
  ]) {
    const options = { weight: "strength" };
    const { nodes } = graph
      .withNodeColumns(await graph.measures(options))
      .withNodeColumns(await graph.layout(options));
    assert.equal(nodes.columnNames.length, 10);
    assert.equal(nodes.dropMissing().rowCount, graph.nodes.rowCount);
  }
});

test("awkward ids are measured like any others, and the result joins onto a table", async () => {
  const graph = awkwardGraph(1);
  const ids = valuesOf(graph.nodes, "id");
  const pairs = graph.edges
    .toObjects()
    .map(({ source, target }) => [source, target].map((id) => ids.indexOf(id)));
  const [measures, expected] = [
    await graph.measures(),
    await numberedGraph(ids.length, pairs).measures(),
  ];
  assert.deepEqual(measures.drop("id").toObjects(), expected.drop("id").toObjects());
  const people = Frame.fromObjects([{ who: "__proto__" }]);
  const joined = await sql("FROM people JOIN measures ON who = id", { people, measures });
  assert.deepEqual(valuesOf(joined, "pagerank"), [valuesOf(expected, "pagerank")[2]]);
});

test("bad weights, lengths and directions are refused", async () => {
  const graph = numberedGraph(3, [
    [0, 1],
    [1, 2, -1, 0],
  ]);
  await assert.rejects(graph.measures({ weight: "strength" }), /edge 2, from "1" to "2", has -1/);
  await assert.rejects(graph.measures({ distance: "length" }), /has 0 .* above 0/);
  await assert.rejects(graph.layout({ weight: "strenght" }), /did you mean "strength"/);
  await assert.rejects(graph.measures({ directed: true }), /no direction/);
  await assert.rejects(graph.measures({ measures: ["fame"] }), { code: "invalid-option" });
  assert.throws(() => Graph.fromFrames({ edges: [] }), /edges must be a Frame/);
});

test("long work stops at a signal", async () => {
  const order = 30_000;
  const ring = numberedGraph(
    order,
    range(order).map((node) => [node, (node + 1) % order]),
  );
  for (const start of [
    (signal) => ring.measures({ measures: ["betweenness"], signal }),
    (signal) => ring.layout({ signal }),
  ]) {
    const stopper = new AbortController();
    const work = start(stopper.signal);
    setTimeout(() => stopper.abort(), 30);
    await assert.rejects(work, { name: "AbortError" });
  }
});
