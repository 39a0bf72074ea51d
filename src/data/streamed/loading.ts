// Brings rows of streamed columns into memory. A frame that has none is left as it is.

import type { Frame } from "../../core/frames/frame.js";
import type { Replay } from "../../core/frames/streamed.js";
import type { RunOptions } from "../../core/running/run.js";
import { checkMemory } from "../../core/system/memory.js";
import { sampledRows } from "../../core/tables/sampling.js";
import { counted } from "../../core/wording.js";
import { TABLE_REMEDY } from "../read-errors.js";
import { frameOfBatch, type StreamedPart, streamedPart } from "./batches.js";
import { addErrand, type Errand, finishErrand, pass } from "./passes.js";
import { type PlacedBatch, RowCollector } from "./row-collector.js";

const [MIN_SAMPLE_ROWS, MAX_SAMPLE_ROWS, SAMPLE_VALUES] = [5000, 50_000, 1e6];

interface Reservation extends Errand {
  readonly rows: Uint32Array;
  readonly collector: RowCollector;
  collected?: PlacedBatch;
}

const reservations = new WeakMap<Replay, Reservation[]>();

const bytesOf = ({ buffer, byteOffset, byteLength }: Uint32Array) =>
  Buffer.from(buffer, byteOffset, byteLength);

function reservationFor({ replay, rows, names }: StreamedPart): Reservation | undefined {
  return reservations
    .get(replay)
    ?.find(
      (own) =>
        bytesOf(own.rows).equals(bytesOf(rows)) && names.every((name) => own.names.includes(name)),
    );
}

/** Has the frame's rows collected during a pass that is made anyway, and kept for `loaded`. */
export function reserve(frame: Frame): void {
  const part = streamedPart(frame);
  if (!part || reservationFor(part)) return;
  const { replay, rows, names } = part;
  const collector = new RowCollector(rows, names.length);
  const reservation: Reservation = {
    names,
    rows,
    collector,
    visit: (batch, run) => collector.add(batch, run),
  };
  reservations.set(replay, [...(reservations.get(replay) ?? []), reservation]);
  addErrand(replay, reservation);
}

async function collect(part: StreamedPart, run: RunOptions): Promise<PlacedBatch> {
  const { replay, rows, names } = part;
  const reservation = reservationFor(part);
  if (reservation) {
    await finishErrand(replay, reservation, run);
    reservation.collected ??= reservation.collector.take();
    const { values, ...place } = reservation.collected;
    return { ...place, values: names.map((name) => values[reservation.names.indexOf(name)]!) };
  }
  const what = `a table of ${counted(rows.length, "row")} and ${counted(names.length, "column")}`;
  checkMemory(8 * rows.length * names.length, what, TABLE_REMEDY);
  const collector = new RowCollector(rows, names.length);
  for await (const batch of pass(replay, names, () => collector.isDone, run))
    await collector.add(batch, run);
  return collector.take();
}

export async function loaded(frame: Frame, run: RunOptions): Promise<Frame> {
  const part = streamedPart(frame);
  return part ? frameOfBatch(frame, part, await collect(part, run)) : frame;
}

/** Drawing takes time for every row of the frame, and several checks ask for the same sample. */
const drawn = new WeakMap<Uint32Array, Uint32Array>();

/** The rows that stand for a frame with streamed columns in checks and charts. */
export function standInRows(frame: Frame): Frame {
  const part = streamedPart(frame);
  if (!part) return frame;
  const affordable = Math.floor(SAMPLE_VALUES / part.names.length);
  const count = Math.max(MIN_SAMPLE_ROWS, Math.min(MAX_SAMPLE_ROWS, affordable));
  if (frame.rowCount <= count) return frame;
  if (!drawn.has(part.rows)) drawn.set(part.rows, sampledRows(frame.rowCount, { count }));
  return frame.take(drawn.get(part.rows)!);
}

/** The frame itself or, if it has streamed columns, a sample of it that is in memory. */
export const standIn = (frame: Frame, run: RunOptions): Promise<Frame> =>
  loaded(standInRows(frame), run);
