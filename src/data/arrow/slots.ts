// A vector's slots, as Arrow and Parquet keep them in their metadata.

import { type Slot, unnamedSlots } from "../../core/frames/vectors.js";
import { isRecord } from "../../core/options.js";

/** In an Arrow field it holds a list of slots. In a Parquet file, such lists by column name. */
export const SLOTS_KEY = "firesteel.slots";

const isText = (value: unknown) => typeof value === "string";

const isSlot = (slot: unknown): slot is Slot =>
  isRecord(slot) &&
  isText(slot.name) &&
  (slot.labels === undefined || (Array.isArray(slot.labels) && slot.labels.every(isText)));

function parsed(json: string | undefined): unknown {
  try {
    return JSON.parse(json ?? "null");
  } catch {
    // The slots' names are optional, and the numbers are valid without them.
    return undefined;
  }
}

const asSlots = (value: unknown) => (Array.isArray(value) && value.every(isSlot) ? value : []);

export function slotsOfField(metadata: ReadonlyMap<string, string>): Slot[] {
  return asSlots(parsed(metadata.get(SLOTS_KEY)));
}

export function slotsByColumn(json: string | undefined): Map<string, Slot[]> {
  const columns = parsed(json);
  const entries = isRecord(columns) ? Object.entries(columns) : [];
  return new Map(entries.map(([name, slots]) => [name, asSlots(slots)]));
}

/** Another tool may have changed the lists' length and kept the metadata. */
export function slotsFor(width: number, known: readonly Slot[] | undefined): readonly Slot[] {
  return known?.length === width ? known : unnamedSlots(width);
}
