// The graphs of political mandates: against real NetworkX, in a browser, and through the example.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { readGraph, writeGraph } from "firesteel/graph";
import { chromium } from "playwright-core";
import { pythonEnvironment } from "../scripts/python.js";
import { executablePath, noBrowser } from "../test/support/browser.js";
import { AWKWARD_NAMES, awkwardGraph, numberedGraph } from "../test/support/graphs.js";
import { assertClose, firesteel, root, scratch, valuesOf } from "../test/support/index.js";

const folder = process.env.FIRESTEEL_DATA;
const skip = !folder && "FIRESTEEL_DATA is not set";
const mandates = (name = "") => join(folder, "mandates", name);
const browser = noBrowser ? undefined : await chromium.launch({ executablePath });
after(() => browser?.close());

function inNetworkX(...args) {
  const programs = pythonEnvironment("networkx", "test/support/networkx-requirements.txt");
  const script = join(root, "test/support/networkx_measures.py");
  return JSON.parse(
    execFileSync(join(programs, "python"), [script, ...args], { maxBuffer: 1 << 28 }),
  );
}

/** The rows' values in some columns, in an order that does not depend on the reader. */
const sorted = (rows, names) =>
  rows
    .map((row) =>
      JSON.stringify(names.map((name) => (Object.hasOwn(row, name) ? row[name] : null))),
    )
    .sort();

for (const name of ["mandates.graphml.gz", "mandates_2018.graphml"]) {
  test(`${name}: the same graph and centralities as in NetworkX`, { skip }, async (context) => {
    const [theirs] = inNetworkX("--measure", mandates(name));
    const graph = await readGraph(mandates(name));
    for (const part of ["nodes", "edges"]) {
      const names = graph[part].columnNames;
      assert.deepEqual(sorted(graph[part].toObjects(), names), sorted(theirs[part], names));
    }
    const { nodes } = JSON.parse(firesteel("graph", mandates(name), "--json").stdout);
    assert.deepEqual(
      nodes.map(({ id }) => id),
      theirs.nodes.map(({ id }) => id),
    );
    const ranks = valuesOf(await graph.measures(), "pagerank");
    for (const [measure, expected] of Object.entries(theirs.measures)) {
      const ours = measure === "pagerank" ? ranks : nodes.map((node) => node[measure]);
      assertClose(ours, expected, 1e-6);
      const largest = Math.max(...ours.map((value, at) => Math.abs(value - expected[at])));
      context.diagnostic(`${measure} differs by at most ${largest.toExponential(0)}`);
    }
  });
}

test("NetworkX reads our GraphML and GEXF", { skip }, async () => {
  const real = await readGraph(mandates("mandates_2018.graphml"));
  for (const plain of [real, awkwardGraph(4)]) {
    const graph = plain.withNodeColumns(await plain.layout({ iterations: 10 }));
    const paths = [scratch("graph.graphml"), scratch("graph.gexf")];
    for (const path of paths) await writeGraph(graph, path, { colour: "name" });
    const [graphml, gexf] = inNetworkX(...paths);
    gexf.nodes = gexf.nodes.map((node) => ({ ...node, ...node.viz.position }));
    // Which end of an undirected edge comes first is the reader's choice.
    const oriented = (row) =>
      graph.directed || !(row.source > row.target)
        ? row
        : { ...row, source: row.target, target: row.source };
    for (const theirs of [graphml, gexf]) {
      assert.equal(theirs.directed, graph.directed);
      for (const part of ["nodes", "edges"]) {
        const names = graph[part].columnNames;
        assert.deepEqual(
          sorted(theirs[part].map(oriented), names),
          sorted(graph[part].toObjects().map(oriented), names),
        );
      }
    }
  }
});

/** Opens a page, which by the end of the test must have fetched and logged nothing. */
async function open(context, path) {
  const address = pathToFileURL(path).href;
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 } });
  const events = [];
  page.on("request", (request) => events.push(request.url()));
  page.on("console", (message) => events.push(message.text()));
  page.on("pageerror", (error) => events.push(error.message));
  context.after(async () => {
    await page.close();
    assert.deepEqual(events, [address]);
  });
  await page.goto(address);
  return page;
}

/** Runs in the page, and counts the painted pixels once it has been drawn. */
async function inkOnCanvas() {
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  const canvas = document.querySelector("canvas");
  // Chromium logs a warning if the page's own canvas is read twice.
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, at) => at % 4 === 3 && value > 0).length;
}

test("a page shows awkward text as text, on a phone too", { skip: noBrowser }, async (context) => {
  const [path, [hostile]] = [scratch("graph.html"), AWKWARD_NAMES];
  await writeGraph(awkwardGraph(1), path, { colour: "name", title: hostile });
  const page = await open(context, path);
  await page.fill("input", hostile);
  for (const place of ["h1", ".legend li", ".details h3", "td"])
    await page.locator(place, { hasText: hostile }).first().waitFor({ timeout: 5000 });
  assert.equal(await page.locator("b, so").count(), 0);
  await page.setViewportSize({ width: 375, height: 700 });
  assert.ok((await page.evaluate(inkOnCanvas)) > 0);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375);
});

test("a node shows its details where it has been dragged to", {
  skip: noBrowser,
}, async (context) => {
  const path = scratch("graph.html");
  await writeGraph(numberedGraph(0, []), path);
  assert.equal(await (await open(context, path)).evaluate(inkOnCanvas), 0);
  await writeGraph(numberedGraph(1, []), path);
  const page = await open(context, path);
  const { x, y, width, height } = await page.locator("canvas").boundingBox();
  const pointAt = async (offset) => {
    await page.mouse.move(x + width / 2 + offset, y + height / 2);
    await page.evaluate(inkOnCanvas);
    return page.isVisible(".details");
  };
  assert.deepEqual([await pointAt(0), await pointAt(100)], [true, false]);
  await page.mouse.down();
  await pointAt(200);
  await page.mouse.up();
  assert.deepEqual([await pointAt(0), await pointAt(100)], [false, true]);
});

test("the example does the study", { skip }, async (context) => {
  const out = scratch("mandates");
  const args = [join(root, "examples/mandates.js"), mandates(), out];
  const printed = execFileSync(process.execPath, args, { encoding: "utf8" });
  assert.match(printed, /by tag.*by person.*by party.*N-VA +26 +71 .*closeness.*Kamer van/s);
  const { nodes, edges } = await readGraph(join(out, "cut.graphml"));
  assert.deepEqual(new Set(valuesOf(edges, "year")), new Set([2022, null]));
  assert.ok(nodes.countBy("component").rowCount > 1);
  const [closest] = nodes.orderBy({ column: "closeness", descending: true }).toObjects();
  assert.equal(closest.component, "0");

  await context.test(
    "its page of 1,960 nodes zooms and finds",
    { skip: noBrowser },
    async (inner) => {
      const page = await open(inner, join(out, "whole.html"));
      assert.match(await page.innerText(".keys"), /organisation \(1,800\).*party \(12\)/s);
      const whole = await page.evaluate(inkOnCanvas);
      assert.ok(whole > 20_000);
      await page.hover("canvas", { position: { x: 5, y: 5 } });
      await page.mouse.wheel(0, 300);
      const hasShrunk = async () => (await page.evaluate(inkOnCanvas)) < 0.8 * whole;
      for (let tries = 0; tries < 50 && !(await hasShrunk()); tries++)
        await page.waitForTimeout(50);
      assert.ok(await hasShrunk());
      await page.click("text=Fit");
      assert.ok(Math.abs((await page.evaluate(inkOnCanvas)) / whole - 1) < 0.1);
      await page.fill("input", "defi");
      await page.locator(".details", { hasText: /DéFI.*betweenness/ }).waitFor({ timeout: 5000 });
    },
  );
});
