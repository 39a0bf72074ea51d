// What the studies share: their command line, their split, and their last table.
import { mkdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { Frame, showResult, train, write } from "firesteel";

/**
 * Reads `DATA [OUT] [--quick]`, and makes the folder OUT.
 * @param {string} file What DATA must hold, if it is a folder.
 */
export function commandLine(file) {
  const [, program = "", ...given] = process.argv;
  const study = basename(program, ".js");
  const [data, out = join("out", study), stray] = given.filter((word) => word !== "--quick");
  if (!data || stray || [data, out].some((word) => word.startsWith("-"))) {
    console.error(`usage: node examples/${study}.js DATA [OUT] [--quick]`);
    console.error(`DATA is ${file}, or its folder. --quick tries fewer options.`);
    process.exit(2);
  }
  const found = statSync(data, { throwIfNoEntry: false });
  const path = found?.isDirectory() ? join(data, file) : data;
  if (!statSync(path, { throwIfNoEntry: false })) {
    console.error(`error: there is no ${path}; the top of ${study}.js says where to get the data`);
    process.exit(2);
  }
  mkdirSync(out, { recursive: true });
  return { path, out, quick: given.includes("--quick") };
}

/**
 * Every fifth row is for testing: a split that any other tool can repeat.
 * @param {Frame} frame
 */
export function everyFifth(frame) {
  return {
    training: frame.filter((_, row) => row % 5 !== 4),
    test: frame.filter((_, row) => row % 5 === 4),
  };
}

/**
 * @param {string} title
 * @param {Frame | string} table
 */
export function print(title, table, rows = 12) {
  console.log(`\n== ${title}\n${typeof table === "string" ? table : table.show({ rows })}`);
}

/** Tuned models, ranked by their folds. Their test scores are shown, but choose nothing. */
export class Leaderboard {
  /** @type {{ name: string, result: import("firesteel").TrainResult, seconds: number }[]} */
  #entries = [];

  /** @param {string} out */
  constructor(out) {
    this.out = out;
  }

  /**
   * @param {string} name
   * @param {(out: string) => Promise<import("firesteel").TrainResult>} work Given a folder of its own.
   */
  async add(name, work) {
    const started = performance.now();
    const result = await work(join(this.out, name));
    this.#entries.push({ name, result, seconds: Math.round(performance.now() - started) / 1000 });
    print(name, showResult(result));
    return result;
  }

  /**
   * Fits the blend of the effort best. It has folds of its own, and so stands outside the ranking.
   * @param {Frame} training
   * @param {import("firesteel").TrainOptions} options
   */
  async showBlend(training, options) {
    const out = join(this.out, "blend");
    print("blend", showResult(await train(training, { ...options, effort: "best", out })));
  }

  /** Prints the table, writes it as leaderboard.csv, and returns the winner. */
  async finish() {
    const ranked = this.#entries
      .map(({ name, result, seconds }) => {
        const { search, metric, metrics, intervals, baseline } = result.summary;
        const best = search?.candidates[0];
        if (!search || !best) throw new Error(`${name} was not cross-validated`);
        const [low, high] = intervals?.[metric] ?? [];
        const test = { test: metrics?.[metric], low, high, baseline: baseline?.[metric] };
        const row = { model: name, folds: best.mean, ...test, seconds };
        return { row, result, rank: search.isLargerBetter ? -best.mean : best.mean };
      })
      .sort((left, right) => left.rank - right.rank);
    const [winner] = ranked;
    if (!winner) throw new Error("no model was added");
    const table = Frame.fromObjects(ranked.map(({ row }) => row));
    print(
      `Leaderboard: ${winner.result.summary.metric}, with its 95% interval on the test rows`,
      table,
      99,
    );
    await write(table, join(this.out, "leaderboard.csv"));
    console.log(`\nThe folds choose ${winner.row.model}: see ${winner.result.files.at(-1)}`);
    return { name: winner.row.model, ...winner.result };
  }
}
