import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, write } from "firesteel";
import { Graph, readGraph } from "firesteel/graph";
import { contentOf, readText } from "../support/graphs.js";
import { scratch, valuesOf, vegaData } from "../support/index.js";

const readEdges = (text, options) => readText(text, options, "edges.csv");

test("ids stay as the file spells them, under any of the usual names", async () => {
  for (const header of ["source,target", "Source,TARGET", "from,to", ":START_ID,:END_ID"]) {
    const graph = await readEdges(
      `year,${header}\n2018,007,7\n2019,1.50,NA\n2019,9007199254740993,7\n`,
    );
    assert.deepEqual(valuesOf(graph.nodes, "id"), ["007", "7", "1.50", "NA", "9007199254740993"]);
    assert.deepEqual(graph.edges.toObjects()[0], { source: "007", target: "7", year: 2018 });
  }
});

test("a node table gives the order, the attributes and nodes without edges", async () => {
  const nodes = scratch("nodes.csv", "id;code;age\n5;02;30\n6;01;40\n7;03;50\n");
  const options = { nodes, id: "code", source: "payer", target: "payee", directed: true };
  assert.deepEqual(contentOf(await readEdges("payee,payer,source\n02,01,9\n", options)), {
    nodes: [
      { id: "02", id_: 5, age: 30 },
      { id: "01", id_: 6, age: 40 },
      { id: "03", id_: 7, age: 50 },
    ],
    edges: [{ source: "01", target: "02", source_: 9 }],
    directed: true,
  });
});

test("Parquet's numbers and a bare edge list are ids too, and a guess is told", async () => {
  const path = scratch("edges.parquet");
  await write(Frame.fromColumns({ src: [1, 2], dst: [2, 30] }), path);
  const warnings = [];
  const options = { onWarning: ({ message }) => warnings.push(message) };
  for (const graph of [
    await readGraph(path, options),
    await readEdges("1 2\n2 30\n", options),
    await readEdges("boss,worker\n1,2\n2,30\n", options),
  ])
    assert.deepEqual(valuesOf(graph.nodes, "id"), ["1", "2", "30"]);
  assert.match(warnings.join("\n"), /^in .*edges were taken to run from "boss" to "worker".*$/);
});

test("faults in tables name their rows", async () => {
  const withNodes = (text) =>
    readEdges("source,target\na,b\n", { nodes: scratch("nodes.csv", text) });
  await assert.rejects(withNodes("id\na\nc\n"), /row 1 of the edge table has the "target" "b"/);
  await assert.rejects(withNodes("id\na\nb\na\n"), /rows 1 and 3 of the node table .* "a"/);
  await assert.rejects(readEdges("source,target\na,b\nc,\n"), /row 2 .* has no "target"/);
  await assert.rejects(readGraph(vegaData("miserables.json")), /lists of nodes and edges/);
  await assert.rejects(readGraph(scratch("absent.graphml")), /no such file/);
  await assert.rejects(readEdges("name\na\n"), /needs a source and a target/);
  await assert.rejects(readEdges("from,to\na,b\n", { source: "form" }), /did you mean "from"/);
});

const town = Graph.fromFrames({
  nodes: Frame.fromColumns({
    id: ["an", "bo", "bank", "club"],
    kind: ["person", "person", "firm", "firm"],
  }),
  edges: Frame.fromColumns({
    source: ["an", "an", "bo", "an"],
    target: ["bank", "bank", "club", "bo"],
    year: [2018, 2019, 2019, 2020],
  }),
});
const outline = ({ nodes, edges }) => `${valuesOf(nodes, "id")} ${valuesOf(edges, "year")}`;

test("conditions cut nodes and edges", async () => {
  for (const [options, expected] of [
    [{ nodes: "id <> 'bo'" }, "an,bank,club 2018,2019"],
    [{ nodes: "id <> 'bo'", keepIsolated: false }, "an,bank 2018,2019"],
    [{ edges: "year = 2018" }, "an,bank 2018"],
    [{ edges: "year = 2018", keepIsolated: true }, "an,bo,bank,club 2018"],
    [{ nodes: "id <> 'an'", edges: "year > 2018" }, "bo,club 2019"],
    [{ nodes: "SELECT source AS id FROM edges" }, "an,bo 2020"],
    [{ nodes: "false" }, " "],
    [{ edges: "false" }, " "],
  ])
    assert.equal(outline(await town.subgraph(options)), expected);
  assert.equal(outline(town), "an,bo,bank,club 2018,2019,2019,2020");
  assert.throws(() => Object.assign(town, { directed: true }), TypeError);
});

test("queries tag nodes and merge edges", async () => {
  const { nodes, edges } = await town.subgraph({
    nodes: "SELECT id, id LIKE 'b%' AS tag FROM nodes WHERE id <> 'club' ORDER BY id DESC",
    edges: "SELECT source, target, count(*) AS weight FROM edges GROUP BY ALL ORDER BY ALL",
  });
  assert.deepEqual(nodes.toObjects()[0], { id: "an", kind: "person", tag: false });
  assert.deepEqual(valuesOf(edges, "weight"), [2, 1]);
  await assert.rejects(town.subgraph({ nodes: "SELECT kind FROM nodes" }), /has no column "id"/);
  await assert.rejects(town.subgraph({ edges: "yaer = 1" }), { code: "invalid-query" });
});

test("columns join the nodes by id, with gaps for those that the frame lacks", async () => {
  const counts = await town.sql(
    "SELECT source AS id, count(*) AS seats, 'busy' AS Kind FROM edges GROUP BY ALL",
  );
  const { nodes } = town.withNodeColumns(counts);
  assert.deepEqual(valuesOf(nodes, "seats"), [3, 1, null, null]);
  assert.deepEqual(nodes.toObjects()[2], { id: "bank", seats: null, Kind: null });
  assert.throws(() => town.withNodeColumns(Frame.fromColumns({ id: [1] })), /no id of the frame/);
});
