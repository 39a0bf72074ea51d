import { cellAt, type Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { Slot, VectorColumn } from "../../core/frames/vectors.js";

export type RawValue = string | number | boolean | Date | null;

const slotPlaces = new WeakMap<readonly Slot[], Map<string, number>>();

function slotNamed({ slots }: VectorColumn, name: string): number | undefined {
  if (!slotPlaces.has(slots))
    slotPlaces.set(slots, new Map(slots.map((slot, place) => [slot.name, place])));
  return slotPlaces.get(slots)!.get(name);
}

function slotValue(vector: VectorColumn, slot: number, row: number): number {
  if (vector.storage !== "sparse") return vector.values[row * vector.slots.length + slot]!;
  const first = vector.rowStarts[row]!;
  const entry = vector.indices.subarray(first, vector.rowStarts[row + 1]).indexOf(slot);
  return (vector.shift?.[slot] ?? 0) + (entry < 0 ? 0 : vector.values[first + entry]!);
}

/**
 * Looks up a row's value of a raw column, or of a slot of a raw vector, which is named with or
 * without its vector. Any other name has the value null.
 */
export function rawValueReader(
  inputs: readonly Field[],
): (frame: Frame) => (name: string, row: number) => RawValue {
  const namesOf = (fields: readonly Field[]) => fields.map(({ name }) => name);
  const vectors = namesOf(inputs.filter(({ kind }) => kind === "vector"));
  const scalars = new Set(
    namesOf(inputs.filter(({ kind }) => kind !== "vector" && kind !== "tokens")),
  );
  return (frame) => (name, row) => {
    if (scalars.has(name)) return cellAt(frame.scalar(name), row) as RawValue;
    for (const owner of vectors) {
      const vector = frame.column(owner) as VectorColumn;
      const own = name.startsWith(`${owner}.`) ? name.slice(owner.length + 1) : name;
      const slot = slotNamed(vector, name) ?? slotNamed(vector, own);
      if (slot === undefined) continue;
      const value = slotValue(vector, slot, row);
      return Number.isNaN(value) ? null : value;
    }
    return null;
  };
}
