import { appendFileSync, mkdirSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname } from "node:path";
import { codeOf, FileError } from "../core/errors.js";
import { fileError } from "../core/files.js";
import { quotePath } from "../core/wording.js";

const HEADER = '{"firesteel":"trials"}\n';

/** One candidate on one fold. */
export interface Trial {
  /** NaN if the fold's rows do not define the metric. */
  readonly score: number;
  readonly seconds: number;
}

function parseLine(line: string): [string, Trial][] {
  try {
    const { key, score, seconds } = JSON.parse(line);
    const sound =
      typeof key === "string" &&
      typeof seconds === "number" &&
      (score === null || typeof score === "number");
    return sound ? [[key, { score: score ?? Number.NaN, seconds }]] : [];
  } catch {
    // A kill can cut the last line short.
    return [];
  }
}

/** Finished trials, a line each. A key covers all that decides a score, so no other trial can match. */
export class TrialLog {
  private constructor(
    private readonly path: string,
    private readonly trials: ReadonlyMap<string, Trial>,
  ) {}

  static async open(path: string): Promise<TrialLog> {
    const text = await readFile(path, "utf8").catch((error: unknown) => {
      if (codeOf(error) === "ENOENT") return "";
      throw fileError("read", path, error);
    });
    if (text !== "" && !text.startsWith(HEADER))
      throw new FileError(
        path,
        `${quotePath(path)} is not a file of trials, and is left alone; give the checkpoint another name`,
      );
    const log = new TrialLog(path, new Map(text.split("\n").flatMap(parseLine)));
    log.#append(text === "" ? HEADER : text.endsWith("\n") ? "" : "\n");
    return log;
  }

  get(key: string): Trial | undefined {
    return this.trials.get(key);
  }

  add(key: string, trial: Trial): void {
    this.#append(`${JSON.stringify({ key, ...trial })}\n`);
  }

  /** Written at once, so that lines never mix and none is lost to a kill. */
  #append(text: string): void {
    try {
      if (text === HEADER) mkdirSync(dirname(this.path), { recursive: true });
      appendFileSync(this.path, text);
    } catch (error) {
      throw fileError("write", this.path, error);
    }
  }
}
