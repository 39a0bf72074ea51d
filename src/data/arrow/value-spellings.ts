// Values as text, spelt as DuckDB spells them, so that it does not matter which of us decodes a file.

import { DAY } from "../../core/frames/time.js";

/** Divides, rounding down, so that a moment before 1970 stays in its own millisecond. */
export function floorDivided(ticks: bigint, divisor: bigint): bigint {
  return ticks / divisor - (ticks % divisor < 0n ? 1n : 0n);
}

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function bytesText(bytes: Uint8Array): string {
  const escaped = (letter: string) =>
    `\\x${letter.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return bufferOf(bytes)
    .toString("latin1")
    .replace(/[^ -~]|["'\\]/g, escaped);
}

export function uuidText(bytes: Uint8Array): string {
  return bufferOf(bytes)
    .toString("hex")
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

export function dayText(milliseconds: number): string {
  return new Date(milliseconds).toJSON()?.replace(/^\+0*|T.*/g, "") ?? "";
}

/** The time of day of so many ticks since a midnight, at `rate` ticks a second. */
export function timeText(ticks: bigint, rate: bigint): string {
  const seconds = floorDivided(ticks, rate);
  const clock = new Date(Number(seconds % 86_400n) * 1000 + DAY).toISOString().slice(11, 19);
  return clock + `.${String(rate + ticks - seconds * rate).slice(1)}`.replace(/\.?0*$/, "");
}

export function momentText(ticks: bigint, rate: bigint): string {
  return `${dayText(Number(floorDivided(ticks, rate)) * 1000)} ${timeText(ticks, rate)}`;
}

/** JSON has no word for infinity, but readers take a number that is too large for it. */
export function numberJson(value: number): string {
  if (Number.isFinite(value)) return String(value);
  return Number.isNaN(value) ? "null" : `${Math.sign(value)}e999`;
}

export const withoutLastZeros = (decimal: string) => decimal.replace(/\.0*$|(\.\d*[1-9])0+$/, "$1");

/** DuckDB's JSON with its NaN made a gap, and with one spelling for each value. */
export function tidyJson(json: string): string {
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.e+-]*/g, (token) => {
    if (token[0] === '"') return token.includes("\\u") ? JSON.stringify(JSON.parse(token)) : token;
    return /[Ne]|Inf/.test(token) || token === "-0.0"
      ? numberJson(Number(token))
      : withoutLastZeros(token);
  });
}
