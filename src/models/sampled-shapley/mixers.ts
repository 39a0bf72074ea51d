import { DataError } from "../../core/errors.js";
import type { CategoryColumn, Column, Field, NumericColumn } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { categoriesOf } from "../../core/frames/levels.js";
import { type TokenColumn, tokensAt, tokensFrom } from "../../core/frames/tokens.js";
import type { SparseVectorColumn, VectorColumn } from "../../core/frames/vectors.js";
import { quote } from "../../core/wording.js";
import { REFERENCE_ROWS, type ReferenceColumn } from "./reference.js";

/** A row that has some features from a row to explain, and the others from a reference row. */
export interface Mixture {
  readonly row: number;
  readonly reference: number;
  /** Each place's turn in a permutation. */
  readonly turns: Int32Array;
  /** The places whose turn is before this are the row's own or, if `isReversed`, all the others. */
  readonly cut: number;
  readonly isReversed: boolean;
}

/** Makes one input of a model for mixtures of a frame's rows. */
export interface Mixer {
  /** Sets the mark of each place at which the two rows differ. */
  markDifferences(row: number, reference: number, marks: Uint8Array): void;
  mix(mixtures: readonly Mixture[]): Column;
  /** About how many values a mixture holds. */
  readonly size: number;
}

const isOwn = ({ turns, cut, isReversed }: Mixture, place: number) =>
  turns[place]! < cut !== isReversed;

const differ = (left: number, right: number) => left !== right && !Object.is(left, right);

/** `own` and `others` are row-major, with a value for each of `places`. */
function numberMixer(
  own: NumericColumn["values"] | Int32Array,
  others: Float64Array,
  places: Int32Array,
  columnOf: (values: Float64Array) => Column,
): Mixer {
  const width = places.length;
  return {
    size: width,
    markDifferences(row, reference, marks) {
      for (let slot = 0; slot < width; slot++)
        if (differ(own[row * width + slot]!, others[reference * width + slot]!))
          marks[places[slot]!] = 1;
    },
    mix(mixtures) {
      const values = new Float64Array(mixtures.length * width);
      let to = 0;
      for (const mixture of mixtures) {
        for (let slot = 0; slot < width; slot++)
          values[to++] = isOwn(mixture, places[slot]!)
            ? own[mixture.row * width + slot]!
            : others[mixture.reference * width + slot]!;
      }
      return columnOf(values);
    },
  };
}

function categoryMixer(
  column: CategoryColumn,
  others: readonly (string | null)[],
  places: Int32Array,
): Mixer {
  // Only the levels in use are kept, as a stage may work on each level of a long dictionary.
  const used = new Map<string, number>();
  const codeOf = (level: string | null | undefined) => {
    if (level === null || level === undefined) return -1;
    if (!used.has(level)) used.set(level, used.size);
    return used.get(level)!;
  };
  const own = column.codes.map((code) => codeOf(column.levels[code]));
  const otherCodes = Float64Array.from(others, codeOf);
  const levels = [...used.keys()];
  return numberMixer(own, otherCodes, places, (codes) => ({
    kind: "category",
    codes: new Int32Array(codes),
    levels,
  }));
}

/** The reference rows have no tokens. */
function tokenMixer(column: TokenColumn, place: number): Mixer {
  const { rowStarts } = column;
  return {
    size: Math.ceil(column.codes.length / Math.max(1, rowStarts.length - 1)),
    markDifferences(row, _, marks) {
      if (rowStarts[row + 1]! > rowStarts[row]!) marks[place] = 1;
    },
    mix: (mixtures) => ({
      ...column,
      ...tokensFrom(
        mixtures.map((mixture) => (isOwn(mixture, place) ? tokensAt(column, mixture.row) : [])),
      ),
    }),
  };
}

/** Mixtures of sparse rows stay sparse. */
function sparseMixer(column: SparseVectorColumn, dense: Float64Array, places: Int32Array): Mixer {
  const { rowStarts, indices, values, shift } = column;
  const width = places.length;
  const others = dense.map((value, at) => value - (shift?.[at % width] ?? 0));
  const stored = Array.from({ length: REFERENCE_ROWS }, (_, reference) =>
    places.map((_, slot) => slot).filter((slot) => others[reference * width + slot] !== 0),
  );
  /** Visits the slots that either row stores, in ascending order. */
  const visit = (
    row: number,
    reference: number,
    see: (slot: number, own: number, other: number) => void,
  ) => {
    const [slots, end] = [stored[reference]!, rowStarts[row + 1]!];
    for (let at = rowStarts[row]!, next = 0; at < end || next < slots.length; ) {
      const ownSlot = at < end ? indices[at]! : width;
      const slot = Math.min(ownSlot, slots[next] ?? width);
      if (slots[next] === slot) next++;
      see(slot, ownSlot === slot ? values[at++]! : 0, others[reference * width + slot]!);
    }
  };
  return {
    size: Math.ceil(values.length / Math.max(1, rowStarts.length - 1)) + stored[0]!.length,
    markDifferences: (row, reference, marks) =>
      visit(row, reference, (slot, own, other) => {
        if (differ(own, other)) marks[places[slot]!] = 1;
      }),
    mix(mixtures) {
      const [starts, slots, mixed]: [number[], number[], number[]] = [[0], [], []];
      for (const mixture of mixtures) {
        visit(mixture.row, mixture.reference, (slot, own, other) => {
          const value = isOwn(mixture, places[slot]!) ? own : other;
          if (value === 0) return;
          slots.push(slot);
          mixed.push(value);
        });
        starts.push(slots.length);
      }
      return {
        ...column,
        rowStarts: Int32Array.from(starts),
        indices: Int32Array.from(slots),
        values: Float64Array.from(mixed),
      };
    },
  };
}

/** `places` has one for each of the input's features. Without `others`, those are gaps, or a vector's zeros. */
export function mixerFor(
  frame: Frame,
  { name, kind }: Field,
  others: ReferenceColumn["values"] | undefined,
  places: Int32Array,
): Mixer {
  const column = frame.column(name);
  if (column.kind === "tokens") return tokenMixer(column, places[0]!);
  if (kind === "category") {
    const levels = Array.isArray(others) ? others : new Array(REFERENCE_ROWS).fill(null);
    return categoryMixer(categoriesOf(frame, { name, kind }), levels, places);
  }
  const count = REFERENCE_ROWS * places.length;
  const numbers =
    others instanceof Float64Array
      ? others
      : new Float64Array(count).fill(column.kind === "vector" ? 0 : Number.NaN);
  if (numbers.length !== count)
    throw new DataError(`column ${quote(name)} has another number of slots than in training`, {
      column: name,
    });
  if (column.kind === "vector") return vectorMixer(column, numbers, places);
  const numeric = kind as NumericColumn["kind"];
  const indexing = column.kind === "category" ? undefined : column.indexing;
  return numberMixer(frame.numbers(name, numeric), numbers, places, (values) => ({
    kind: numeric,
    values,
    ...(indexing && { indexing }),
  }));
}

function vectorMixer(column: VectorColumn, others: Float64Array, places: Int32Array): Mixer {
  return column.storage === "sparse"
    ? sparseMixer(column, others, places)
    : numberMixer(column.values, others, places, (values) => ({ ...column, values }));
}
