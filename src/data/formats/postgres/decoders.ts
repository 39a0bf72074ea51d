// How a column of each PostgreSQL type becomes cells, with the values that Parquet would give.

import { unnamedSlots } from "../../../core/frames/vectors.js";
import { CellsBuilder } from "../../cells.js";
import type { TypedKind } from "../../raw-table.js";
import { bytesText, clockSeconds } from "../database-values.js";
import type { Decoder } from "../spool.js";
import type { ColumnType } from "./column-types.js";
import { arrayJson, compactJson, intervalSeconds, momentOf, moneyOf } from "./value-text.js";

function typed(
  kind: TypedKind,
  parse: (text: string) => number,
  Values: typeof Float32Array | typeof Float64Array = Float64Array,
): Decoder<string> {
  return {
    cells(texts) {
      const values = new Values(texts.length);
      for (let row = 0; row < texts.length; row++)
        values[row] = texts[row] === null ? Number.NaN : parse(texts[row]!);
      return { typed: { kind, values } };
    },
  };
}

function built(add: (builder: CellsBuilder, row: number, text: string) => void): Decoder<string> {
  return {
    cells(texts) {
      const builder = new CellsBuilder(texts.length);
      for (let row = 0; row < texts.length; row++)
        if (texts[row] !== null) add(builder, row, texts[row]!);
      return builder.finish(texts.length);
    },
  };
}

function strings(spell = (text: string) => text): Decoder<string> {
  return {
    ...built((builder, row, text) => builder.string(row, spell(text))),
    emptyKind: "string",
  };
}

function lists(spell: (text: string) => string): Decoder<string> {
  return built((builder, row, text) => builder.literal(row, spell(text)));
}

const longNumbers: Decoder<string> = {
  ...built((builder, row, text) => {
    const value = Number(text);
    if (Math.abs(value) >= 2 ** 53 && /^-?\d+$/.test(text)) builder.literal(row, text);
    else builder.value(row, "number", value);
  }),
  emptyKind: "number",
};

const singlesOf = (list: string) =>
  list
    .slice(1, -1)
    .split(",")
    .map((item) => Math.fround(Number(item)));

function vectors(width: number): Decoder<string> {
  return {
    cells(texts) {
      const values = new Float64Array(texts.length * width).fill(Number.NaN);
      for (const [row, text] of texts.entries()) if (text) values.set(singlesOf(text), row * width);
      return { vectors: { kind: "vector", storage: "dense", slots: unnamedSlots(width), values } };
    },
  };
}

function itemSpelling(name: string): (item: string) => string {
  if (name === "float4")
    return (item) => (item === "NaN" ? "null" : `${Math.fround(Number(item))}`);
  if (/^(int[248]|oid|float8|numeric)$/.test(name))
    return (item) => (item === "NaN" ? "null" : item);
  if (name === "bool") return (item) => String(item === "t");
  return /^jsonb?$/.test(name) ? compactJson : (item) => JSON.stringify(item);
}

export function decoderOf(type: ColumnType, moneyDecimals: number): Decoder<string> {
  const { name, modifier } = type;
  if (type.isArray) {
    const spell = itemSpelling(name);
    return lists((text) => arrayJson(text, spell));
  }
  switch (name) {
    case "bool":
      return typed("boolean", (text) => Number(text === "t"), Float32Array);
    case "int2":
    case "int4":
    case "oid":
    case "float8":
      return typed("number", Number);
    case "float4":
      return typed("number", Number, Float32Array);
    case "int8":
      return longNumbers;
    case "numeric":
      return { ...longNumbers, isExact: true };
    case "money":
      return typed("number", (text) => moneyOf(text, moneyDecimals));
    case "date":
    case "timestamp":
    case "timestamptz":
      return typed("date", momentOf);
    case "time":
    case "timetz":
      return typed("seconds", (text) => clockSeconds(text)!);
    case "interval":
      return typed("seconds", intervalSeconds);
    case "vector":
    case "halfvec":
      return modifier > 0 ? vectors(modifier) : lists((text) => JSON.stringify(singlesOf(text)));
    case "json":
    case "jsonb":
      return strings(compactJson);
    case "bytea":
      return strings((text) => bytesText(Buffer.from(text.slice(2), "hex")));
    case "bpchar":
      // Its padding means nothing to the server either.
      return strings((text) => text.replace(/(?<! ) +$/, ""));
    default:
      return strings();
  }
}
