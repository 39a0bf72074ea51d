import { setMaxListeners } from "node:events";
import { rm } from "node:fs/promises";
import { dirname } from "node:path";
import { FileError, messageOf, OptionError } from "../errors.js";
import { removeLeftovers } from "../system/files.js";
import { quotePath } from "../wording.js";
import { readCheckpoint, type SavedFits, writeCheckpoint } from "./checkpoint-file.js";

export const DEFAULT_CHECKPOINT_SECONDS = 30;

const TRIALS_PLACE = -1;

/** What a fit did with its checkpoint. */
export interface CheckpointEvent {
  /** Only `train` has the last two: it is `keeping` a model after an abort, and has `kept` it. */
  readonly kind: "saved" | "resumed" | "ignored" | "failed" | "keeping" | "kept";
  readonly message: string;
}

interface CheckpointOptions {
  readonly checkpoint?: string | Checkpoint;
  readonly checkpointEvery?: number;
  readonly onCheckpoint?: (event: CheckpointEvent) => void;
}

/** One fit's place in a checkpoint. */
export interface FitRecord {
  /** The state that an earlier run of the identical fit saved. It has not been validated. */
  readonly earlier: unknown;
  /** `content` says what the state holds, as in "20 rounds". */
  save(state: unknown, content: string): Promise<void>;
}

export function refuseUnusedCheckpointing(options: CheckpointOptions, missing: string): void {
  if (options.checkpointEvery !== undefined)
    throw new OptionError("checkpointEvery", `checkpointEvery has no effect without ${missing}`);
}

/** The file from which a run resumes. Each of its fits has a record, at a place of its own. */
export class Checkpoint {
  /** @internal Whether the fits so far make a model. The running fits set it. */
  hasRounds: () => boolean = () => false;
  /**
   * @internal Once this is aborted, fits stop early and return the rounds that they have, instead
   * of failing.
   */
  readonly cutShort = new AbortController();
  #fits: Promise<SavedFits> | undefined;
  #lastWrite: Promise<unknown> = Promise.resolve();
  #nextWrite: Promise<void> | undefined;
  #fitCount = 0;
  #dueAt = Infinity;
  #exists = false;
  readonly #warned = new Set<CheckpointEvent["kind"]>();

  /** @internal Unless we chose the path ourselves, a file of another kind there is left alone. */
  constructor(
    readonly path: string,
    private readonly options: CheckpointOptions,
    /** @internal */
    readonly isOwnPath = false,
  ) {
    // Every running fit listens.
    setMaxListeners(0, this.cutShort.signal);
  }

  /** @internal Runs a fit with the checkpoint that its options name, and then removes that. */
  static async around<Options extends CheckpointOptions, Result>(
    options: Options,
    fit: (options: Options) => Promise<Result>,
  ): Promise<Result> {
    if (options.checkpoint === undefined) refuseUnusedCheckpointing(options, "checkpoint");
    if (typeof options.checkpoint !== "string") return fit(options);
    const checkpoint = new Checkpoint(options.checkpoint, options);
    const result = await fit({ ...options, checkpoint });
    await checkpoint.remove();
    return result;
  }

  /** @internal Whether there is a file, of this run or an earlier one. */
  get exists(): boolean {
    return this.#exists;
  }

  /** @internal */
  get millisecondsLeft(): number {
    return Math.max(0, this.#dueAt - performance.now());
  }

  /**
   * @internal Takes places for so many fits, and returns the first. They may then run in any order,
   * or not at all.
   */
  reserve(count: number): number {
    this.#fitCount += count;
    return this.#fitCount - count;
  }

  /** @internal All searches of a run share one record, as each trial has a key of its own. */
  trialsRecord(): Promise<FitRecord> {
    return this.record(TRIALS_PLACE, async () => "trials");
  }

  /** @internal A key may take long to make, so it is asked for only once it is needed. */
  async record(place: number, makeKey: () => Promise<string>): Promise<FitRecord> {
    this.#fits ??= this.#read();
    const fits = await this.#fits;
    const found = fits.get(place);
    let key = found && (await makeKey());
    if (found && found.key !== key) {
      fits.delete(place);
      this.ignore("was made with other data, other options or another version");
    }
    return {
      earlier: fits.get(place)?.state,
      save: async (state, content) => {
        key ??= await makeKey();
        await this.#writeInTurn(fits.set(place, { key, state }), content);
      },
    };
  }

  /** @internal */
  tell(kind: CheckpointEvent["kind"], message: string): void {
    const isWarning = kind === "ignored" || kind === "failed";
    if (this.#warned.has(kind)) return;
    if (isWarning) this.#warned.add(kind);
    const { onCheckpoint } = this.options;
    if (onCheckpoint) onCheckpoint({ kind, message });
    else if (isWarning) process.emitWarning(message, { code: `checkpoint-${kind}` });
  }

  /** @internal */
  ignore(fault: string): void {
    this.tell("ignored", `${quotePath(this.path)} ${fault}, so boosting starts afresh.`);
  }

  /** @internal */
  reportUnused(owner: string): void {
    this.tell(
      "ignored",
      `${owner} keeps nothing in ${quotePath(this.path)}: only boosting and searches can resume.`,
    );
  }

  /** @internal */
  postpone(): void {
    const { checkpointEvery = DEFAULT_CHECKPOINT_SECONDS } = this.options;
    this.#dueAt = performance.now() + 1000 * checkpointEvery;
  }

  /**
   * @internal Deletes the file. A leftover checkpoint does no harm, so a failure to delete it is
   * ignored.
   */
  async remove(): Promise<void> {
    if (this.#exists || this.isOwnPath) await rm(this.path, { force: true }).catch(() => undefined);
  }

  async #read(): Promise<SavedFits> {
    const found = await readCheckpoint(this.path);
    if (found === "foreign" && !this.isOwnPath)
      throw new FileError(
        this.path,
        `${quotePath(this.path)} is not a checkpoint of boosting, and is left alone; give the checkpoint another name`,
      );
    this.#exists = found !== "absent";
    await removeLeftovers(dirname(this.path));
    this.postpone();
    if (typeof found !== "string") return found;
    if (this.#exists) this.ignore("is damaged");
    return new Map();
  }

  /** Fits that save while the file is being written share the next write. */
  #writeInTurn(fits: SavedFits, content: string): Promise<void> {
    this.#nextWrite ??= this.#lastWrite.then(() => {
      this.#nextWrite = undefined;
      return this.#write(fits, content);
    });
    this.#lastWrite = this.#nextWrite.catch(() => undefined);
    return this.#nextWrite;
  }

  /**
   * Writes the file. A fit that cannot be saved may still finish, so a failure here does not stop
   * it.
   */
  async #write(fits: SavedFits, content: string): Promise<void> {
    const [outcome] = await Promise.allSettled([writeCheckpoint(this.path, fits)]);
    if (outcome.status === "rejected")
      return this.tell("failed", `no checkpoint was saved: ${messageOf(outcome.reason)}.`);
    this.#exists = true;
    this.#warned.delete("failed");
    this.tell("saved", `Saved ${content} to ${quotePath(this.path)}.`);
  }
}
