import { withoutPasswords } from "./passwords.js";

const LONGEST_QUOTE = 80;

const inQuotes = (text: string) => JSON.stringify(text).replace(/\p{Cc}/gu, "?");

/**
 * A value as it appears in a message: on one line, of bounded length, with no control codes and no
 * password.
 */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return `[${listOf(value)}]`;
  if (value instanceof Date) return quote(value.toJSON() ?? "Invalid Date");
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value !== "string") return String(value);
  // Once it is shortened, a password may no longer look like one.
  const text = withoutPasswords(value);
  return inQuotes(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}

/** As `quote`, but never shortened. */
export function quotePath(path: string): string {
  return inQuotes(withoutPasswords(path));
}

export function listOf(values: readonly unknown[], maxShown = 8): string {
  const shown = values.slice(0, maxShown).map(quote).join(", ");
  return values.length > maxShown ? `${shown} and ${values.length - maxShown} more` : shown;
}

/**
 * Formats a count with commas between thousands. `toLocaleString` would cost every process 20 ms
 * and 7 MB.
 */
export function grouped(count: number): string {
  return Number.isSafeInteger(count)
    ? String(count).replace(/\B(?=(\d{3})+$)/g, ",")
    : count.toLocaleString("en-US");
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function editDistance(from: string, to: string): number {
  let previous = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replace = previous[column]! + (from[row] === to[column] ? 0 : 1);
      current.push(Math.min(replace, previous[column + 1]! + 1, current[column]! + 1));
    }
    previous = current;
  }
  return previous[to.length]!;
}

/** Points to the nearest known name, or lists the known ones if none is near. */
export function suggest(name: string, known: readonly string[], plural: string): string {
  const simplify = (text: string) =>
    text
      .slice(0, 100)
      .toLowerCase()
      .replace(/[\s_-]/g, "");
  const wanted = simplify(name);
  let nearest: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(wanted.length / 2.5));
  for (const candidate of known) {
    const distance = editDistance(wanted, simplify(candidate));
    if (distance < bestDistance || (distance === bestDistance && !nearest && wanted.length > 3)) {
      [nearest, bestDistance] = [candidate, distance];
    }
  }
  if (nearest !== undefined) return `did you mean ${quote(nearest)}?`;
  return known.length > 0 ? `the ${plural} are ${listOf(known, 30)}` : `there are no ${plural}`;
}

/** Appends underscores to `name` until it is not among the taken names. */
export function freeName(name: string, taken: readonly string[]): string {
  return taken.includes(name) ? freeName(`${name}_`, taken) : name;
}
