import { runJob } from "../compute/job.js";
import { nativeMatrix } from "../compute/matrices.js";
import type { AssemblyPart } from "../compute/matrix-jobs.js";
import { DataError, ROW } from "../core/errors.js";
import {
  cellAt,
  type Field,
  firstPresent,
  type Indexing,
  type NumericColumn,
} from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { areKnownSourceless, type Slot, type VectorColumn } from "../core/frames/vectors.js";
import { integer, LARGEST_COUNT } from "../core/options.js";
import type { RunOptions } from "../core/running/run.js";
import { denseRows } from "../core/system/memory.js";
import { counted, freeName, listOf, quote } from "../core/wording.js";
import { areNames, ensure } from "../registry/state-checks.js";

/** A column that goes into a vector. */
export type VectorSource = Field<NumericColumn["kind"] | "vector">;

/** The vector that a fitted stage reads: the columns that make it, and what its slots were named. */
export interface VectorInput {
  readonly sources: readonly VectorSource[];
  readonly slotNames: readonly string[];
}

export function sourcesOf(frame: Frame, names: readonly string[]): VectorSource[] {
  return names.map((name) => {
    const given = frame.column(name);
    if (given.kind === "vector") return { name, kind: "vector", width: given.slots.length };
    const column = frame.scalar(name);
    if (column.kind !== "category") return { name, kind: column.kind };
    // Categories that are no numbers at all need an encoder, not a correction.
    const row = firstPresent(column);
    if (row < 0 || column.levels.some((level) => !Number.isNaN(Number(level))))
      return { name, kind: "number" };
    throw new DataError(
      `column ${quote(name)} must hold numbers, but ${ROW} has ${quote(cellAt(column, row))}; turn categories into a vector with a OneHotEncoder`,
      { column: name, row: row + 1 },
    );
  });
}

export function slotFor({ name, kind }: Field, indexing?: Indexing): Slot {
  if (indexing) return { name, kind: "index", ...indexing };
  return { name, kind: kind === "boolean" ? "indicator" : "number", source: name };
}

function vectorNamed(frame: Frame, { name, width }: VectorSource): VectorColumn {
  const column = frame.column(name);
  if (column.kind === "vector" && column.slots.length === width) return column;
  const held = column.kind === "vector" ? `has ${column.slots.length}` : "holds single values";
  throw new DataError(
    `column ${quote(name)} must hold vectors of ${counted(width!, "slot")}, as it did in fitting, but ${held}; make it with the same fitted stages`,
    { column: name },
  );
}

/** Slots that share a name, or are only numbered, take their column's name too. */
export function joinSlots(
  owners: readonly string[],
  lists: readonly (readonly Slot[])[],
): readonly Slot[] {
  const taken = new Set<string>();
  return lists.flatMap((slots, index) =>
    slots.map((slot) => {
      const plain = slot.source !== undefined && !taken.has(slot.name);
      let name = plain ? slot.name : `${owners[index]}.${slot.name}`;
      if (taken.has(name)) name = freeName(name, [...taken]);
      taken.add(name);
      return plain ? slot : { ...slot, name };
    }),
  );
}

/** Naming 100,000 slots takes longer than assembling a small batch, so the last result is kept. */
const lastSlots = new WeakMap<
  readonly VectorSource[],
  { keys: unknown[]; slots: readonly Slot[] }
>();

function slotsOf(frame: Frame, sources: readonly VectorSource[]): readonly Slot[] {
  const columns = sources.map(({ name }) => frame.column(name));
  const keys = columns.map((column) => {
    if (column.kind === "vector") return column.slots;
    return "indexing" in column ? column.indexing : undefined;
  });
  const last = lastSlots.get(sources);
  if (last?.keys.every((key, index) => key === keys[index])) return last.slots;
  const slots = joinSlots(
    sources.map(({ name }) => name),
    keys.map((key, index) => (key && "length" in key ? key : [slotFor(sources[index]!, key)])),
  );
  lastSlots.set(sources, { keys, slots });
  return slots;
}

/** Puts the parts side by side. The result is sparse if any of them is. */
export async function assemble(
  parts: readonly AssemblyPart[],
  slots: readonly Slot[],
  rowCount: number,
  run: RunOptions,
): Promise<VectorColumn> {
  const fill = (target: { values: Float64Array; rowStarts?: Int32Array; indices?: Int32Array }) =>
    runJob(
      (addon, settings) => addon.assemble({ parts, rowCount, ...target, run: settings }),
      undefined,
      run,
      target.values.length + rowCount,
    );
  if (!parts.some((part) => "codes" in part || "rowStarts" in part)) {
    const values = denseRows(rowCount, slots.length, "slot");
    await fill({ values });
    return { kind: "vector", storage: "dense", slots, values };
  }
  // Pages that are never written take no memory, so over-allocating costs nothing.
  const capacity = parts.reduce(
    (sum, part) => sum + ("codes" in part ? rowCount : part.values.length),
    0,
  );
  const values = new Float64Array(Math.min(capacity, LARGEST_COUNT));
  const indices = new Int32Array(values.length);
  const rowStarts = new Int32Array(rowCount + 1);
  await fill({ values, indices, rowStarts });
  const used = rowStarts[rowCount];
  return {
    kind: "vector",
    storage: "sparse",
    slots,
    rowStarts,
    indices: indices.subarray(0, used),
    values: values.subarray(0, used),
  };
}

/** The columns as one vector. A single vector column is returned as it is. */
export async function gatherVector(
  frame: Frame,
  sources: readonly VectorSource[],
  run: RunOptions,
): Promise<VectorColumn> {
  if (sources.length === 1 && sources[0]!.kind === "vector") return vectorNamed(frame, sources[0]!);
  const parts = sources.map((source) =>
    source.kind === "vector"
      ? nativeMatrix(vectorNamed(frame, source))
      : { values: frame.numbers(source.name, source.kind) },
  );
  const column = await assemble(parts, slotsOf(frame, sources), frame.rowCount, run);
  if (column.storage !== "sparse" || !parts.some((part) => "shift" in part && part.shift))
    return column;
  const shift = new Float64Array(column.slots.length);
  let offset = 0;
  for (const part of parts) {
    if ("shift" in part && part.shift) shift.set(part.shift, offset);
    offset += "width" in part ? part.width : 1;
  }
  return { ...column, shift };
}

/** The columns as one vector, and what a model must keep to read the same vector again. */
export async function learnVector(
  frame: Frame,
  names: readonly string[],
  run: RunOptions,
): Promise<{ input: VectorInput; vector: VectorColumn }> {
  const sources = sourcesOf(frame, names);
  const vector = await gatherVector(frame, sources, run);
  return {
    input: { sources, slotNames: Object.freeze(vector.slots.map(({ name }) => name)) },
    vector,
  };
}

const lastChecked = new WeakMap<VectorInput, readonly Slot[]>();

/**
 * Works like `gatherVector`, but throws if the slots are named differently than in training, as
 * after refitting an encoder.
 */
export async function readVector(
  frame: Frame,
  input: VectorInput,
  run: RunOptions,
): Promise<VectorColumn> {
  const vector = await gatherVector(frame, input.sources, run);
  if (lastChecked.get(input) === vector.slots || areKnownSourceless(vector.slots)) return vector;
  const odd = vector.slots.findIndex(
    ({ name, source }, slot) =>
      source !== undefined &&
      name !== input.slotNames[slot] &&
      input.slotNames[slot] !== String(slot),
  );
  if (odd >= 0) {
    throw new DataError(
      `slot ${odd} of ${listOf(input.sources.map(({ name }) => name))} is ${quote(vector.slots[odd]!.name)}, but in fitting it was ${quote(input.slotNames[odd])}; make the vector with the same fitted stages`,
      { column: input.sources[0]!.name },
    );
  }
  lastChecked.set(input, vector.slots);
  return vector;
}

export function areSources(sources: readonly VectorSource[]): boolean {
  const isSource = ({ kind, width }: VectorSource) =>
    kind === "vector"
      ? integer(1).accepts(width)
      : ["number", "boolean", "date"].includes(kind) && width === undefined;
  return sources.length > 0 && areNames(sources.map(({ name }) => name)) && sources.every(isSource);
}

/** Returns the vector's width. */
export function checkVectorInput({ sources, slotNames }: VectorInput): number {
  ensure(
    areSources(sources) &&
      slotNames.every((name) => typeof name === "string") &&
      sources.reduce((sum, { width = 1 }) => sum + width, 0) === slotNames.length,
    "features",
  );
  return slotNames.length;
}
