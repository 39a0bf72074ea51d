import assert from "node:assert/strict";
import { test } from "node:test";
import { describe, read } from "firesteel";
import { firesteel, scratch, vegaData } from "../support/index.js";

test("the report has a line for each column, and the JSON is the library's", async () => {
  const path = vegaData("penguins.json");
  const { status, stdout, stderr } = firesteel("describe", path);
  assert.deepEqual([status, stderr], [0, ""]);
  assert.match(stdout, /^344 rows, 7 columns \(3 category, 4 number\)\n/);
  assert.match(stdout, /\nBody Mass \(g\) +<1% +94 +4202 +802 +2700 +3550 +4050 +4750 +6300 +-\n/);
  assert.match(stdout, /\nSpecies +- +3 +Adelie 44%, Gentoo 36%, Chinstrap 20%\n/);
  assert.match(stdout, /\nFlipper Length \(mm\) +Body Mass \(g\) +0\.871 +342\n/);
  const json = firesteel("describe", path, "--json").stdout;
  assert.deepEqual(JSON.parse(json), await describe(await read(path)));
});

test("awkward names and values keep to 100 columns, and to plain text", () => {
  const long = "long ".repeat(40);
  const path = scratch(
    "odd.csv",
    [
      `${long}n,${long}s,${long}d,flag\x1b[2J,blank`,
      `-1.234e-200,"\x1b]0;x\x07\n${long}",2024-01-01 10:20:30.5,true,`,
      `-4.567e200,\u009b31m\u202e${long},2024-01-02,false,`,
      "inf,b,,,",
    ].join("\n"),
  );
  const { stdout } = firesteel("describe", path);
  assert.match(stdout, /also has 1 infinite value/);
  for (const line of stdout.split("\n")) assert.ok(line.length <= 100, line);
  const json = firesteel("describe", path, "--json").stdout;
  assert.equal(JSON.parse(json).columns[3].name, "flag\x1b[2J");
  assert.doesNotMatch((stdout + json).replaceAll("\n", ""), /[\p{Cc}\u202e]/u);
});

test("the reading flags apply, a result may be empty, and a bad file is one line", () => {
  const path = scratch("t.txt", "a;1\nb;2\n");
  const flags = ["--no-header", "--delimiter", ";", "--threads", "1"];
  const { stdout } = firesteel("describe", path, ...flags, "--sql", "FROM data WHERE c1 > 5");
  assert.match(stdout, /^0 rows, 2 columns/);
  assert.doesNotMatch(stdout, /NaN|null|undefined/);
  const { status, stderr } = firesteel("describe", scratch("absent.csv"));
  assert.equal(status, 2);
  assert.match(stderr, /^error: cannot read .*\n$/);
});
