import { CONTROL_CODES } from "../core/tables/text-table.js";
import { type Warning, warningLine } from "../core/warning.js";

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** JSON escapes only some of the codes that a terminal acts on. */
export function jsonLines(value: object): string[] {
  const escaped = (code: string) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, 2)
    .split("\n")
    .map((line) => line.replace(CONTROL_CODES, escaped));
}

export function printWarnings(warnings: readonly Warning[]): void {
  for (const warning of warnings) process.stderr.write(`${warningLine(warning)}\n`);
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(`${lines.join("\n")}\n`);
}
