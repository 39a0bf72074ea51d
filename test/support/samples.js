// The docs' code samples, and a project that has the files that they name.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { root, scratch, vegaData } from "./index.js";

export const PAGES = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export function samplesOf(page, language) {
  const blocks = new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms");
  return [...readFileSync(join(root, page), "utf8").matchAll(blocks)].map(([, code]) => code);
}

export function commandsOf(page) {
  return samplesOf(page, "sh")
    .flatMap((sample) => sample.split(/\n(?! )/))
    .filter((command) => command && !command.startsWith("#"));
}

export function sampleProject() {
  const folder = scratch("project");
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(root, join(folder, "node_modules/firesteel"));
  for (const name of ["penguins.json", "birdstrikes.csv", "miserables.json", "movies.json"])
    copyFileSync(vegaData(name), join(folder, name));
  return folder;
}

/** What the sample prints. */
export function runJavaScript(cwd, input) {
  const { status, stdout, stderr } = spawnSync(process.execPath, ["--input-type=module"], {
    cwd,
    input,
    encoding: "utf8",
  });
  assert.deepEqual([status, stderr], [0, ""]);
  return stdout;
}
