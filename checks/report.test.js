// Opens reports in headless Chromium, which is found by CHROMIUM or on the PATH.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { read } from "firesteel";
import { chromium } from "playwright-core";
import { dataReport } from "#internal/report/report.js";
import { executablePath, noBrowser as skip } from "../test/support/browser.js";
import { scratch, vegaData } from "../test/support/index.js";
import {
  AWKWARD_PAGES,
  HOSTILE,
  hostileTable,
  KINDS,
  kindOfRun,
  reportOf,
  trainedRun,
} from "../test/support/report.js";

const browser = skip ? undefined : await chromium.launch({ executablePath });
after(() => browser?.close());

/** Runs in the page. Charts are drawn to their card's width, a frame after it changes. */
function areChartsFitted() {
  return [...document.querySelectorAll(".chart")].every((chart) => {
    const svg = chart.querySelector("svg");
    return svg && svg.getAttribute("width") <= chart.clientWidth + 1;
  });
}

/** Runs in the page. The titles of charts with no mark besides their axes and grids. */
function blankCharts() {
  const isMark = (group) => !/axis|grid/.test(group.ariaLabel) && group.childElementCount > 0;
  return [...document.querySelectorAll(".chart")]
    .filter((chart) => ![...chart.querySelectorAll("svg > g")].some(isMark))
    .map((chart) => chart.ariaLabel);
}

/** Holds a report to what every one must meet, on a desktop and on a phone. */
async function open(context, text) {
  assert.ok(Buffer.byteLength(text) < 2e6);
  const address = pathToFileURL(scratch("report.html", text)).href;
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 } });
  context.after(() => page.close());
  const [requests, messages] = [[], []];
  page.on("request", (request) => requests.push(request.url()));
  page.on("console", (message) => messages.push(message.text()));
  page.on("pageerror", (error) => messages.push(error.message));
  await page.goto(address);
  for (const width of [1200, 375]) {
    await page.setViewportSize({ width, height: 800 });
    for (let tries = 0; tries < 200 && !(await page.evaluate(areChartsFitted)); tries++)
      await page.waitForTimeout(50);
    assert.deepEqual(messages, []);
    assert.ok(await page.evaluate(areChartsFitted));
    assert.deepEqual(await page.evaluate(blankCharts), []);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
  }
  assert.deepEqual(requests, [address]);
  return page;
}

test("a full report draws every chart, and hostile text stays text", { skip }, async (context) => {
  const run = await trainedRun(hostileTable(), { label: "<u>label" }, { by: "kind", full: true });
  const warnings = [{ code: "label-leak", column: HOSTILE, message: `${HOSTILE} leaks` }];
  const page = await open(context, await reportOf(run, { warnings }));
  assert.ok((await page.locator(".chart svg").count()) >= 18);
  assert.equal(await page.locator("b, img, u, s").count(), 0);
  await page.setViewportSize({ width: 1200, height: 800 });
  for (const [place, text] of [
    ["h1", "<u>label"],
    [".warnings", `${HOSTILE} leaks`],
    ["#scores svg text", `${HOSTILE}yes`],
    ["#lift .lead", "<u>label is “<s>no”"],
    ["#what-matters-most svg text", HOSTILE],
    ["#which-way-they-push svg text", `${HOSTILE}level`],
    ["#scores-by-group td", `${HOSTILE}level`],
    ["#scores-by-group svg text", "<!--<script>"],
    [".node", HOSTILE],
    ["#distributions h3", "<img src=x>"],
    ["#columns td", HOSTILE],
  ])
    await page.locator(place, { hasText: text }).first().waitFor({ timeout: 5000 });
});

test("real data's reports pass", { skip }, async (context) => {
  const birds = await read(vegaData("birdstrikes.csv"));
  const penguins = await read(vegaData("penguins.json"));
  for (const text of [
    await dataReport(birds, { title: HOSTILE, label: "Wildlife Size" }, {}),
    await reportOf(await trainedRun(penguins, { label: "Species", model: "logistic" })),
  ])
    assert.ok((await (await open(context, text)).locator(".chart svg").count()) >= 12);
});

test("the verdict and tables read without scripts", { skip }, async (context) => {
  const page = await browser.newPage({ javaScriptEnabled: false });
  context.after(() => page.close());
  await page.setContent(await reportOf(await trainedRun(hostileTable(), { label: "<u>label" })));
  assert.match(await page.innerText("#verdict"), /ROC AUC is 0\.\d+ \(95% interval/);
  assert.match(await page.innerText("#scores table"), /Accuracy\s+0\.\d+/);
});

test("the pages of each loss and task pass", { skip }, async (context) => {
  for (const kind of Object.keys(KINDS)) await open(context, await reportOf(await kindOfRun(kind)));
});

for (const [name, make] of Object.entries(AWKWARD_PAGES))
  test(`a page of ${name} passes`, { skip }, async (context) => open(context, await make()));
