// How the values that hyparquet gives are read.

import type { SchemaElement } from "hyparquet";
import { fromHalf } from "../../arrow/arrow-values.js";
import type { Decoder } from "../../arrow/decoded-cells.js";
import { bufferOf, bytesText, decimalText, numberJson } from "../../arrow/value-spellings.js";

const RATES = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };

export function isFlat({ num_children, repetition_type }: SchemaElement): boolean {
  return !num_children && repetition_type !== "REPEATED";
}

/** hyparquet would round a decimal and parse JSON, so it is asked for what the file stores. */
export function asStored(element: SchemaElement): SchemaElement {
  const { converted_type: converted, logical_type: logical, ...plain } = element;
  const name = logical?.type ?? converted;
  if (name === "JSON" || name === "ENUM") return { ...plain, converted_type: "UTF8" };
  return name === "DECIMAL" || name === "FLOAT16" ? plain : element;
}

function unscaled(value: unknown): bigint {
  if (!(value instanceof Uint8Array)) return BigInt(value as number | bigint);
  return BigInt.asIntN(8 * value.length, BigInt(`0x0${bufferOf(value).toString("hex")}`));
}

function jsonOf(value: unknown): string {
  if (typeof value === "number") return numberJson(value);
  if (typeof value === "bigint") return String(value);
  if (value instanceof Uint8Array) return JSON.stringify(bytesText(value));
  if (typeof value !== "object" || !value || value instanceof Date)
    return JSON.stringify(value ?? null);
  if (Array.isArray(value)) return `[${Array.from(value, jsonOf)}]`;
  return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${jsonOf(item)}`)}}`;
}

/** `rate` is the ticks a second of a duration. */
export function decoderOf(
  element: SchemaElement,
  values: readonly unknown[],
  rate?: number,
): Decoder {
  const has = (row: number) => values[row] !== null && values[row] !== undefined;
  if (!isFlat(element)) return { kind: "nested", has, text: (row) => jsonOf(values[row]) };
  const { type, logical_type: logical, converted_type: converted } = element;
  const name = logical?.type ?? converted ?? "";
  const number = (row: number) => Number(values[row]);
  if (name === "DECIMAL") {
    const scale = logical?.type === "DECIMAL" ? logical.scale : (element.scale ?? 0);
    const text = (row: number) => decimalText(unscaled(values[row]), scale);
    return { kind: scale ? "number" : "integer", has, text, number: (row) => Number(text(row)) };
  }
  if (name === "FLOAT16") {
    const half = (row: number) => fromHalf(bufferOf(values[row] as Uint8Array).readUInt16LE());
    return { kind: "number", isSingle: true, has, number: half };
  }
  if (/^(DATE|TIMESTAMP)/.test(name) || type === "INT96") return { kind: "date", has, number };
  const unit = logical?.type === "TIME" ? logical.unit : /^TIME_(.*)/.exec(name)?.[1];
  const ticks = unit ? RATES[unit as keyof typeof RATES] : rate;
  if (ticks) return { kind: "seconds", has, number: (row) => number(row) / ticks };
  if (type === "BOOLEAN") return { kind: "boolean", has, number };
  const text = (row: number) => {
    const value = values[row];
    return value instanceof Uint8Array ? bytesText(value) : String(value);
  };
  if (type?.endsWith("BYTE_ARRAY")) return { kind: "string", has, text };
  if (type === "INT64") return { kind: "integer", has, number, text };
  return { kind: "number", isSingle: type === "FLOAT", has, number };
}
