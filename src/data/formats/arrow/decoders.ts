// How the values of each Arrow type are read.

import type { Data, DataType, Decimal, Field, Float, Int, Timestamp, Vector } from "apache-arrow";
import {
  numberReader,
  TICKS_A_SECOND,
  TypeId,
  unscaledAt,
  validityOf,
} from "../../arrow/arrow-values.js";
import type { Decoder } from "../../arrow/decoded-cells.js";
import { LIST_TYPES, startsOf } from "../../arrow/lists.js";
import {
  bufferOf,
  bytesText,
  dayText,
  decimalText,
  floorDivided,
  momentText,
  numberJson,
  timeText,
  uuidText,
  withoutLastZeros,
} from "../../arrow/value-spellings.js";

interface JsonDecoder extends Decoder {
  /** The value as it is written inside a nested one. */
  json(row: number): string;
}

type Values = Omit<JsonDecoder, "has">;

const VIEW_BYTES = 16;
const LONGEST_INLINE = 12;
/** A double holds any decimal of this many digits. */
const SAFE_DIGITS = 15;

/** Returns a reader that hands the bytes of a row to `spell`. */
function bytesReader(data: Data, spell: (bytes: Buffer, begin: number, end: number) => string) {
  const bytes = bufferOf(data.values ?? new Uint8Array(0));
  const typeId: number = data.typeId;
  if (typeId !== TypeId.utf8View && typeId !== TypeId.binaryView) {
    const startOf = startsOf(data);
    return (row: number) => spell(bytes, startOf(row), startOf(row + 1));
  }
  const others = data.variadicBuffers.map(bufferOf);
  return (row: number) => {
    const at = row * VIEW_BYTES;
    const length = bytes.readInt32LE(at);
    if (length <= LONGEST_INLINE) return spell(bytes, at + 4, at + 4 + length);
    const begin = bytes.readInt32LE(at + 12);
    return spell(others[bytes.readInt32LE(at + 8)]!, begin, begin + length);
  };
}

const strings = (text: (row: number) => string): Values => ({
  kind: "string",
  text,
  json: (row) => JSON.stringify(text(row)),
});

const nested = (json: (row: number) => string): Values => ({ kind: "nested", text: json, json });

const jsonAt = (decoder: JsonDecoder, row: number) =>
  decoder.has(row) ? decoder.json(row) : "null";

function joinedItems(data: Data, itemAt: (item: number) => string): (row: number) => string {
  const startOf = startsOf(data);
  return (row) => {
    const first = startOf(row);
    return Array.from({ length: startOf(row + 1) - first }, (_, at) => itemAt(first + at)).join();
  };
}

const childrenOf = ({ children, type }: Data) =>
  children.map((child, at) => decoderOf(child, type.children[at]));

function nestedValues(data: Data): Values {
  if (data.typeId === TypeId.map) {
    const [keys, values] = childrenOf(data.children[0]!) as [JsonDecoder, JsonDecoder];
    const members = joinedItems(data, (item) => {
      const key = keys.json(item);
      return `${key.startsWith('"') ? key : JSON.stringify(key)}:${jsonAt(values, item)}`;
    });
    return nested((row) => `{${members(row)}}`);
  }
  const children = childrenOf(data);
  if (data.typeId === TypeId.struct) {
    const keys = data.type.children.map(({ name }: Field) => `${JSON.stringify(name)}:`);
    return nested((row) => `{${children.map((child, at) => keys[at] + jsonAt(child, row))}}`);
  }
  const items = joinedItems(data, (item) => jsonAt(children[0]!, item));
  return nested((row) => `[${items(row)}]`);
}

function timeValues({ type, values }: Data): Values {
  const { unit, timezone } = type as Timestamp;
  const rate = TICKS_A_SECOND[unit]!;
  if (type.typeId === TypeId.timestamp)
    return {
      kind: "date",
      number: (row) => Number(floorDivided(values[row] * 1000n, rate)),
      json: (row) => `"${momentText(values[row], rate)}${timezone ? "+00" : ""}"`,
    };
  return {
    kind: "seconds",
    number: (row) => Number(values[row]) / Number(rate),
    json: (row) =>
      type.typeId === TypeId.time ? `"${timeText(BigInt(values[row]), rate)}"` : `${values[row]}`,
  };
}

function numberValues(data: Data): Values {
  const { type, values, stride } = data;
  const number = numberReader(data);
  if (type.typeId === TypeId.decimal) {
    const { precision, scale } = type as Decimal;
    const text = (row: number) => decimalText(unscaledAt(values, row, stride), scale);
    const json = (row: number) => withoutLastZeros(text(row));
    if (precision - Math.min(0, scale) <= SAFE_DIGITS) return { kind: "number", number, json };
    return { kind: scale > 0 ? "number" : "integer", number, text, json };
  }
  if (type.typeId === TypeId.int && (type as Int).bitWidth === 64) {
    const text = (row: number) => String(values[row]);
    return { kind: "integer", number, text, json: text };
  }
  const isSingle = type.typeId === TypeId.float && (type as Float).precision < 2;
  return { kind: "number", isSingle, number, json: (row) => numberJson(number(row)) };
}

/** Record batches mostly share one dictionary, whose texts are then made once. */
const dictionaries = new WeakMap<Vector, JsonDecoder>();

function entriesOf(dictionary: Vector): JsonDecoder {
  const chunks = dictionary.data.map((data) => ({ length: data.length, ...decoderOf(data) }));
  const inChunk =
    <Value>(read: (chunk: JsonDecoder, row: number) => Value) =>
    (entry: number): Value => {
      let [at, row] = [0, entry];
      while (row >= chunks[at]!.length) row -= chunks[at++]!.length;
      return read(chunks[at]!, row);
    };
  const { kind, isSingle, number, text } = chunks[0]!;
  const textAt = inChunk((chunk, row) => chunk.text!(row));
  const texts = new Array<string | undefined>(dictionary.length);
  return {
    kind,
    isSingle,
    has: inChunk((chunk, row) => chunk.has(row)),
    json: inChunk((chunk, row) => chunk.json(row)),
    number: number && inChunk((chunk, row) => chunk.number!(row)),
    text: text && ((entry) => (texts[entry] ??= textAt(entry))),
  };
}

function dictionaryDecoder(data: Data): JsonDecoder {
  const dictionary = data.dictionary!;
  const entries = dictionaries.get(dictionary) ?? entriesOf(dictionary);
  dictionaries.set(dictionary, entries);
  const [entryOf, isValid] = [numberReader(data), validityOf(data)];
  const { has, json, number, text } = entries;
  return {
    ...entries,
    has: (row) => isValid(row) && has(entryOf(row)),
    json: (row) => json(entryOf(row)),
    number: number && ((row) => number(entryOf(row))),
    text: text && ((row) => text(entryOf(row))),
  };
}

function valuesOf(data: Data, field: Field | undefined): Values {
  switch (data.typeId as number) {
    case TypeId.utf8:
    case TypeId.largeUtf8:
    case TypeId.utf8View:
      return strings(bytesReader(data, (bytes, begin, end) => bytes.toString("utf8", begin, end)));
    case TypeId.binary:
    case TypeId.largeBinary:
    case TypeId.binaryView:
    case TypeId.fixedSizeBinary: {
      const isUuid = field?.metadata.get("ARROW:extension:name") === "arrow.uuid";
      const spell = isUuid ? uuidText : bytesText;
      return strings(bytesReader(data, (bytes, begin, end) => spell(bytes.subarray(begin, end))));
    }
    case TypeId.bool: {
      const number = numberReader(data);
      return { kind: "boolean", number, json: (row) => String(number(row) === 1) };
    }
    case TypeId.date: {
      const number = numberReader(data);
      return { kind: "date", number, json: (row) => `"${dayText(number(row))}"` };
    }
    case TypeId.time:
    case TypeId.duration:
    case TypeId.timestamp:
      return timeValues(data);
    case TypeId.struct:
    case TypeId.map:
      return nestedValues(data);
    default:
      return LIST_TYPES.includes(data.typeId) ? nestedValues(data) : numberValues(data);
  }
}

/** Whether the type, and each one within it, has a decoder. */
export function isDecodable(type: DataType): boolean {
  if (type.typeId === TypeId.dictionary)
    return isDecodable((type as DataType & { dictionary: DataType }).dictionary);
  const isKnown = Object.values<number>(TypeId).includes(type.typeId);
  return isKnown && (type.children ?? []).every((child: Field) => isDecodable(child.type));
}

/** The decoder of a chunk as apache-arrow has parsed it, and not of a slice. */
export function decoderOf(data: Data, field?: Field): JsonDecoder {
  if (data.typeId === TypeId.dictionary) return dictionaryDecoder(data);
  return { ...valuesOf(data, field), has: validityOf(data) };
}
