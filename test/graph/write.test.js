import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { Frame } from "firesteel";
import { Graph, readGraph, writeGraph } from "firesteel/graph";
import { parseXml } from "#internal/graph/read/xml-parser.js";
import { AWKWARD_NAMES, awkwardGraph, contentOf, numberedGraph } from "../support/graphs.js";
import { range, scratch, valuesOf } from "../support/index.js";

async function written(graph, name, options) {
  const path = scratch(name);
  await writeGraph(graph, path, options);
  return path;
}

async function pageOf(graph, options) {
  const text = readFileSync(await written(graph, "graph.html", options), "utf8");
  return { text, network: JSON.parse(/application\/json">(.*?)<\/script>/s.exec(text)[1]) };
}

test("GraphML reads back as it was written", async () => {
  for (const seed of range(40)) {
    const graph = awkwardGraph(seed);
    const path = await written(graph, seed % 2 ? "graph.graphml" : "graph.graphml.gz");
    assert.deepEqual(contentOf(await readGraph(path)), contentOf(graph), `seed ${seed}`);
  }
});

test("edges keep their ids, even repeated ones, and their infinities", async () => {
  for (const id of [
    ["e0", "e1"],
    ["0", "0"],
    [4, 5],
  ]) {
    const edges = Frame.fromColumns({
      source: [1, 1],
      target: [2, 2],
      id,
      cost: [-Infinity, 1e17],
    });
    const graph = Graph.fromFrames({ edges });
    assert.deepEqual(
      contentOf(await readGraph(await written(graph, "graph.graphml"))),
      contentOf(graph),
    );
  }
});

test("codes that XML cannot hold become their pictures, with a warning", async () => {
  const edges = Frame.fromColumns({ source: ["a\0", "\ud800"], target: ["a\x1b", "a"] });
  const codes = [];
  const path = await written(Graph.fromFrames({ edges }), "graph.graphml", {
    onWarning: ({ code }) => codes.push(code),
  });
  assert.deepEqual(valuesOf((await readGraph(path)).nodes, "id"), ["a␀", "a␛", "\ufffd", "a"]);
  assert.deepEqual(codes, ["replaced-characters"]);
});

test("GEXF is well formed, and has the labels, places, colours and sizes", async () => {
  const plain = awkwardGraph(3);
  const graph = plain.withNodeColumns(await plain.layout());
  const path = await written(graph, "graph.gexf", { colour: "paid", size: "amount" });
  const tags = [];
  const open = (name, attributes) => tags.push([name, attributes]);
  await parseXml([readFileSync(path, "utf8")], { open, text() {}, close() {} });
  const all = (tag, name) => tags.filter(([own]) => own === tag).map(([, own]) => own[name]);
  assert.deepEqual(all("node", "label"), AWKWARD_NAMES);
  assert.deepEqual(all("edge", "target"), valuesOf(graph.edges, "target"));
  assert.deepEqual(all("viz:position", "x").map(Number), valuesOf(graph.nodes, "x"));
  assert.equal(new Set(all("viz:color", "r")).size, new Set(valuesOf(graph.nodes, "paid")).size);
  const amounts = valuesOf(graph.nodes, "amount");
  assert.equal(all("viz:size", "value")[amounts.indexOf(Math.max(...amounts))], "36.00");
});

test("in the page, users' text stays text and nothing may be fetched", async () => {
  const title = AWKWARD_NAMES[0];
  const { text, network } = await pageOf(awkwardGraph(2), { colour: "name", title });
  assert.ok(network.labels.includes(title) && network.fields.includes("__proto__"));
  assert.equal(text.match(/<\/script>/g).length, 2);
  assert.doesNotMatch(text, /<b>|<so>|https?:/);
  assert.match(text, /default-src 'none'/);
});

test("the page colours by groups or ranges, sizes by value or rarity, and keeps given places", async () => {
  const graph = numberedGraph(30, [
    [0, 1],
    [1, 0],
    [2, 2],
  ]).withNodeColumns(
    Frame.fromObjects(
      range(30).map((id) => ({
        id,
        x: id,
        y: 0,
        kind: id < 3 ? "rare" : "common",
        score: id || null,
      })),
    ),
  );
  const byKind = await pageOf(graph, { colour: "kind", size: "score" });
  assert.match(byKind.text, /common \(27\).*rare \(3\)/s);
  assert.deepEqual(byKind.network.x.slice(0, 3), [29, 28, 27]);
  assert.equal(byKind.network.links.length, 2);
  const byScore = await pageOf(graph, { colour: "score", size: "kind" });
  assert.match(byScore.text, /up to 6 \(6\).*up to 29 \(5\).*missing \(1\)/s);
  assert.deepEqual(byScore.network.x.slice(0, 3), [0, 1, 2]);
  assert.match((await pageOf(graph, { colour: "id" })).text, /others \(18\)/);
});

test("what cannot be written leaves no file", async () => {
  const graph = numberedGraph(1, []);
  const path = scratch("graph.graphml");
  const vectors = graph.withNodeColumns(Frame.fromObjects([{ id: 0, place: [1, 2] }]));
  await assert.rejects(writeGraph(vectors, path), /"place" holds vectors/);
  await assert.rejects(writeGraph(graph, path, { signal: AbortSignal.abort() }), {
    name: "AbortError",
  });
  await assert.rejects(writeGraph(graph.nodes, path), /takes a Graph/);
  await assert.rejects(writeGraph(graph, scratch("graph.png")), /cannot tell a format/);
  assert.ok(!existsSync(path));
});
