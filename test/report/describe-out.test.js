import assert from "node:assert/strict";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { test } from "node:test";
import { firesteel, scratch, vegaData } from "../support/index.js";

const penguins = vegaData("penguins.json");

test("describe --out writes the data's part of the report alone", () => {
  const out = scratch("penguins.html");
  const { status, stdout, stderr } = firesteel(
    "describe",
    penguins,
    "--out",
    out,
    "--label",
    "Species",
  );
  assert.deepEqual([status, stdout, stderr], [0, `Wrote ${out}\n`, ""]);
  const page = readFileSync(out, "utf8");
  assert.match(page, /<h1>penguins\.json<\/h1>.*Colours are classes of Species/s);
  assert.deepEqual(
    [...page.matchAll(/<section id="(.*?)"/g)].map(([, id]) => id),
    ["columns", "distributions", "correlations", "principal-components"],
  );
});

test("describe refuses a wrong label or name, and never overwrites its input", () => {
  const [data, link, out] = [
    scratch("data.csv", "a,b\n1,2\n"),
    scratch("link.html"),
    scratch("out.html"),
  ];
  symlinkSync(data, link);
  for (const [args, message] of [
    [[data, "--out", link], /would overwrite an input/],
    [[data, "--out", data], /must end in \.html/],
    [[data, "--label", "a"], /add --out/],
    [[penguins, "--out", out, "--label", "species"], /did you mean "Species"/],
  ]) {
    const { status, stderr } = firesteel("describe", ...args);
    assert.notEqual(status, 0);
    assert.match(stderr, message);
  }
  assert.deepEqual([readFileSync(data, "utf8"), existsSync(out)], ["a,b\n1,2\n", false]);
});
