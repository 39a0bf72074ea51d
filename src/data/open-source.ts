import { join } from "node:path";
import { DataError, OptionError } from "../core/errors.js";
import { announce, type RunOptions } from "../core/running/run.js";
import type { Warning } from "../core/warning.js";
import { quotePath } from "../core/wording.js";
import { batchMemory, Database } from "./duckdb/database.js";
import type { Part, PlainFile } from "./files/file-types.js";
import { findParts } from "./files/parts.js";
import { openPlainFile } from "./files/plain-file.js";
import { makeScratch, removeScratch } from "./files/scratch.js";
import { NeedsSecondLook } from "./files/second-look.js";
import { watch } from "./files/unchanged.js";
import type { Opening } from "./formats/format.js";
import { OPENERS } from "./formats/formats.js";
import { libsvmSource } from "./formats/libsvm/source.js";
import { isUrl } from "./formats/postgres/address.js";
import { ownParts } from "./ranks/shares.js";
import type { RawTable } from "./raw-table.js";
import { explainReadError, inPart } from "./read-errors.js";
import type { Request } from "./request.js";
import type { Projection, Source } from "./source.js";
import { typedSource } from "./typed-source.js";

/** Each pass over a file, and each of its parts, would repeat the same warnings. */
function warningOnce(warn: Request["warn"]): Request["warn"] {
  const reported = new Set<string>();
  return (warning: Warning) => {
    if (!reported.has(warning.message)) warn(warning);
    reported.add(warning.message);
  };
}

function checkFormats(files: readonly PlainFile[], path: string, { sheet }: Request): void {
  const [first] = files;
  const odd = files.find(({ format }) => format !== first?.format);
  if (first && odd)
    throw new DataError(
      `${quotePath(odd.name)} is ${odd.format}, but ${quotePath(first.name)} is ${first.format}; choose the parts with a pattern such as *.csv`,
    );
  if (sheet !== undefined && !first?.isSheet)
    throw new OptionError("sheet", `${quotePath(path)} is no workbook, and so has no sheet`);
}

/** One reading of a path, with the files and database that it holds until it is closed. */
export class Reader {
  readonly #request: Request;
  readonly #files: PlainFile[] = [];
  readonly #checks: (() => Promise<void>)[] = [];
  #scratch: string | undefined;
  #database: Promise<Database> | undefined;

  /** With `batchValues`, batches have about so many values. Otherwise each is a whole file. */
  constructor(
    private path: string,
    request: Request,
    private readonly batchValues: number | undefined,
    private readonly run: RunOptions,
  ) {
    this.#request = { ...request, warn: warningOnce(request.warn) };
  }

  /**
   * Finds the table's kinds, and any fault in it. Returns undefined if the request is for a rank's
   * share, and that has no file.
   */
  async open(): Promise<Source | undefined> {
    const { run } = this;
    run.signal?.throwIfAborted();
    announce(run, "read");
    this.#scratch = await makeScratch();
    const source = await (isUrl(this.path) ? this.#serverSource() : this.#fileSource());
    if (!source) return undefined;
    const { encoding } = this.#files.find((file) => file.encoding) ?? {};
    const rules = { ...(encoding && { encoding }), ...source.rules };
    return { ...source, rules, batches: (projection) => this.#batches(source, projection) };
  }

  async close(): Promise<void> {
    await (await this.#database?.catch(() => undefined))?.close();
    if (this.#scratch) await removeScratch(this.#scratch);
  }

  async #serverSource(): Promise<Source> {
    checkFormats([], this.path, this.#request);
    const { openPostgres } = await import("./formats/postgres/table.js");
    return openPostgres(this.path, this.#opening(undefined))
      .then((result) => this.#resultSource(result))
      .catch((error: unknown) => this.#fail(error));
  }

  /** A database has run the query itself, so DuckDB must not. */
  #resultSource(result: RawTable): Promise<Source> {
    const opening = this.#opening(undefined, { ...this.#request, sql: undefined });
    return typedSource(result, this.path, opening, this.batchValues);
  }

  async #fileSource(): Promise<Source | undefined> {
    const all = await findParts(this.path, this.#scratch!, this.run);
    const { share } = this.#request;
    // Several files are assigned to ranks whole, while a single file is cut into ranges of rows.
    const parts = share && all.length > 1 ? await ownParts(all, share) : all;
    if (parts.length === 0) return undefined;
    // With only one of several parts, a rank can say which is at fault.
    if (parts.length === 1 && all.length > 1) this.path = parts[0]!.name;
    const opening = this.#opening(all.length === 1 ? share : undefined);
    return this.#sourceOf(parts, opening)
      .catch((error: unknown) => {
        if (!(error instanceof NeedsSecondLook)) throw error;
        return this.#sourceOf(parts, { ...opening, isSecondLook: true });
      })
      .catch((error: unknown) => this.#fail(error));
  }

  #opening(cut: Opening["cut"], request = this.#request): Opening {
    const { run, batchValues } = this;
    const scratch = this.#scratch!;
    const memory = batchValues && !request.sql ? batchMemory(run) : undefined;
    const database = () => {
      this.#database ??= Database.open(join(scratch, "spill"), run, memory);
      return this.#database;
    };
    const expected = request.sql ? request.source.map(({ name }) => name) : request.required;
    return { request, expected, cut, isSecondLook: false, scratch, database, run };
  }

  async #sourceOf(parts: readonly Part[], opening: Opening): Promise<Source> {
    const { path, batchValues } = this;
    const files = this.#files;
    files.length = 0;
    for (const [index, part] of parts.entries()) {
      const check = await watch(part.path);
      this.#checks.push(() => inPart(part, parts, check));
      const stem = join(opening.scratch, `part${index}${opening.isSecondLook ? "again" : ""}`);
      files.push(await inPart(part, parts, () => openPlainFile(part, stem, opening)));
    }
    checkFormats(files, path, opening.request);
    const { format } = files[0]!;
    if (format === "libsvm") return libsvmSource(files, path, opening, batchValues);
    if (format === "sqlite") {
      // SQLite gives the rows of one moment, so others may write to the file meanwhile.
      this.#checks.length = 0;
      return this.#resultSource(await OPENERS.sqlite(files, opening));
    }
    return typedSource(await OPENERS[format](files, opening), path, opening, batchValues);
  }

  async *#batches(source: Source, projection?: Projection): ReturnType<Source["batches"]> {
    try {
      try {
        yield* source.batches(projection);
      } finally {
        // A replay that is left early has given rows too.
        for (const check of this.#checks) await check();
      }
    } catch (error) {
      await this.#fail(error);
    }
  }

  async #fail(error: unknown): Promise<never> {
    this.run.signal?.throwIfAborted();
    let cause = error;
    // A file that changes under the reader can look damaged in any way.
    for (const check of this.#checks)
      await check().catch((change: unknown) => {
        cause = change;
      });
    throw explainReadError(cause, this.path, this.#files);
  }
}
