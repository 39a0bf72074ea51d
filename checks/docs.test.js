// Runs the docs' commands, and the programs that go with them, on files of the names that they use.
import assert from "node:assert/strict";
import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { furnishedProject } from "../test/support/furnished-project.js";
import { program, readJson, root, scratch } from "../test/support/index.js";
import { commandsOf, PAGES, runJavaScript, samplesOf } from "../test/support/samples.js";

/** These install, build, or need a cluster. Each has a test or check of its own. */
const NOT_HERE = /^(npm|node|apt|cp|mpirun|srun|export|[A-Z_]+=)|firesteel build/;
const ON_A_PORT = /^curl|firesteel serve|--connect/;
/** test/docs.test.js runs the other pages' programs, which need only the real files. */
const WITH_PROGRAMS = ["README.md", "docs/tutorial.md", "docs/importing.md"];

const programs = scratch("programs");
mkdirSync(programs);
symlinkSync(program, join(programs, "firesteel"));
writeFileSync(join(programs, "npx"), '#!/bin/sh\nexec "$@"', { mode: 0o755 });
// Graphviz need not be installed, as long as it is given a graph.
writeFileSync(join(programs, "dot"), "#!/bin/sh\ngrep ^digraph", { mode: 0o755 });

const env = { ...process.env, PATH: programs + delimiter + process.env.PATH };

for (const page of PAGES) {
  const commands = commandsOf(page).filter((line) => !NOT_HERE.test(line) && !ON_A_PORT.test(line));
  if (commands.length === 0) continue;
  test(`the commands of ${page} run as written`, async () => {
    const cwd = await furnishedProject();
    const { status, stderr } = spawnSync("bash", ["-exo", "pipefail", "-c", commands.join("\n")], {
      cwd,
      env,
      encoding: "utf8",
    });
    assert.equal(status, 0, stderr);
    if (WITH_PROGRAMS.includes(page))
      for (const sample of samplesOf(page, "js")) runJavaScript(cwd, sample);
    if (page === "docs/tutorial.md") assertTutorialFigures(cwd);
  });
}

const noCurl = spawnSync("curl", ["--version"]).error && "curl is not installed";

test("the commands that use a port run as written, but on a free one", {
  skip: noCurl,
}, async (context) => {
  const cwd = await furnishedProject();
  const run = (command) => promisify(execFile)("bash", ["-c", command], { cwd, env });
  const commands = PAGES.flatMap(commandsOf).filter((line) => ON_A_PORT.test(line));
  assert.ok(commands.length >= 4);
  let address;
  for (const command of commands.map((line) => line.replace(/ +#.*/, ""))) {
    if (command.startsWith("curl")) {
      const { stdout } = await run(`${command.replace(/127[\d.]+:\d+/, address)} --noproxy '*'`);
      assert.ok("prediction" in JSON.parse(stdout), stdout);
    } else if (command.includes("--connect")) {
      const source = createServer((socket) => socket.end(readFileSync(join(cwd, "rows.jsonl"))));
      context.after(() => source.close());
      await once(source.listen(0, "127.0.0.1"), "listening");
      const { stdout } = await run(
        `${command.replace(/:\d+/, `:${source.address().port}`)} --once`,
      );
      assert.equal(stdout.match(/"prediction"/g).length, 300);
    } else {
      const server = spawn("bash", ["-c", `exec ${command} --port 0 2>&1`], { cwd, env });
      context.after(() => server.kill());
      const [said] = await once(server.stdout, "data");
      [address] = /127[\d.]+:\d+/.exec(said) ?? assert.fail(String(said));
    }
  }
});

function assertTutorialFigures(folder) {
  const text = readFileSync(join(root, "docs/tutorial.md"), "utf8");
  const summaries = ["first", "second", "third", "model"].map((name) =>
    readJson(join(folder, name, "metrics.json")),
  );
  assert.deepEqual(
    summaries.map(({ metrics }) => metrics.areaUnderROC.toFixed(3)),
    [...text.matchAll(/AUC[a-z ]+(\d\.\d{3})/g)].map(([, figure]) => figure),
  );
  assert.equal(summaries[0].warnings[0].code, "label-leak");
  assert.equal(summaries[3].model, "logistic");
}
