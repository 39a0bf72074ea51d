import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { firesteel, program, root, scratch } from "../support/index.js";

const edges = scratch(
  "edges.csv",
  "source,target,year\n01,=1+1,2018\n01,=1+1,2019\n=1+1,c\x1b,2019\n",
);

function graph(...args) {
  const { status, stdout, stderr } = firesteel("graph", ...args);
  assert.equal(status, 0, stderr);
  return stdout;
}

test("--json gives the four centralities of the undirected simple graph", () => {
  const input = `<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>
    <edge source="a" target="b"/><edge source="b" target="a"/><edge source="b" target="c"/></graph></graphml>`;
  const { stdout } = spawnSync(process.execPath, [program, "graph", "-", "--json"], { input });
  const { eigenvector, ...others } = JSON.parse(stdout).nodes[1];
  assert.deepEqual(others, { id: "b", degree: 1, betweenness: 1, closeness: 1 });
  assert.ok(Math.abs(eigenvector - Math.SQRT1_2) < 1e-9);
});

test("the table starts with the most central node, and has no control codes", () => {
  assert.match(graph(edges), /3 nodes, 3 edges.*pagerank.*-\n=1\+1 +1 +1 +1 .*\nc\? /s);
});

test("a cut goes to GraphML, whose nodes go to CSV as text", () => {
  const [cut, table] = [scratch("cut.graphml"), scratch("nodes.csv")];
  graph(edges, "--keep-edges", "year = 2018", "--directed", "--layout", "--out", cut);
  const { stderr } = firesteel("graph", cut, "--measures", "degree", "--out", table);
  assert.match(stderr, /^warning \[renamed-column\]/);
  assert.match(readFileSync(table, "utf8"), /^id,degree,.*x,y,degree_\n01,1,.*\n'=1\+1,1,/);
});

test("--sql sees the edges and the measures", () => {
  const query = "SELECT count(*) AS seats FROM edges JOIN nodes ON id = target WHERE degree = 1";
  assert.deepEqual(JSON.parse(graph(edges, "--sql", query, "--json")).rows, [{ seats: 2 }]);
});

test("bad input ends with 2, and one line", () => {
  for (const [args, message] of [
    [[scratch("cut.graphml", "<graphml>\n<graph>\n<node")], /cut\.graphml": line 3/],
    [[edges, "--out", edges], /overwrite an input/],
    [[edges, "--color", "comunity", "--out", scratch("graph.html")], /did you mean "community"/],
  ]) {
    const { status, stdout, stderr } = firesteel("graph", ...args);
    assert.deepEqual([status, stdout], [2, ""]);
    assert.match(stderr, /^error: [^\n]+\n$/);
    assert.match(stderr, message);
  }
});

test("the library and the help load neither graphology nor the XML parser", () => {
  const hook = `export function resolve(name, context, next) {
    if (/^graphology|^saxes/.test(name)) throw new Error("loaded " + name);
    return next(name, context);
  }`;
  const script = `import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    await import("firesteel");
    await (await import("#internal/cli/main.js")).main(["--help"]);
    await import("firesteel/graph").catch(({ message }) => console.log(message));`;
  const { stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: root,
    encoding: "utf8",
  });
  assert.match(stdout, /^Usage: .*\n {2}graph .*\nloaded saxes\n$/s);
});
