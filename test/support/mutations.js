// Seeded damage, and a separate process to try it in, where a crash or a loop can be seen.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeSync } from "node:fs";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

/** One case takes milliseconds, so this much silence is a loop. */
const SILENCE_MILLISECONDS = 60_000;
const SMALL = [-2, -1, 0, 1, 2, 3, 7, 255, 256, 257, 1000, 65_536];
// A sanitizer ends the process where an allocation would fail.
const HUGE = process.env.ASAN_OPTIONS ? [] : [1e9, 2 ** 31 - 1];
const ODD = [0.5, -0.5, 1e-310, 1e-30, 1e30, 1.7e308, -1.7e308, 2 ** 31, 2 ** 32, -(2 ** 31)];
const NOT_FINITE = [Number.NaN, Infinity, -Infinity];
const OTHER_KINDS = [undefined, null, true, false, -1, 1, "", "x", "__proto__", [], [[]], {}];
const KINDS = ["number", "boolean", "date", "category", "vector", "tokens"];

const isPlain = (value) =>
  Array.isArray(value) || (value && Object.getPrototypeOf(value) === Object.prototype);

/** Unlike `structuredClone`, it passes the addon's handles through. */
export function copyOf(value) {
  // A Buffer's slice is no copy.
  if (Buffer.isBuffer(value)) return new Uint8Array(value);
  if (ArrayBuffer.isView(value)) return value.slice();
  if (!isPlain(value)) return value;
  if (Array.isArray(value)) return value.map(copyOf);
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)]));
}

/** Grouped by the field's name, so that the items of a long list do not crowd out the rest. */
function placesIn(holder, path = "", places = new Map()) {
  for (const [key, value] of Object.entries(holder)) {
    const own = Array.isArray(holder) ? `${path}[]` : `${path}.${key}`;
    if (!places.has(own)) places.set(own, []);
    places.get(own).push({ holder, key, path: own });
    if (isPlain(value)) placesIn(value, own, places);
  }
  return places;
}

function changedNumber(value, { pick }) {
  const near = [value - 1, value + 1, value * 2, Math.floor(value / 2), -value];
  return pick(pick([near, near, SMALL, [...SMALL.slice(-2), ...HUGE], ODD, NOT_FINITE]));
}

function changedArray(array, random) {
  const { pick, below } = random;
  const at = below(array.length);
  const item = changedNumber(array[at] ?? 0, random);
  const resized = (length) =>
    array.constructor.from({ length }, (_, index) => array[index % array.length] ?? 0);
  return pick([
    () => array.fill(item, at, at + 1),
    () => array.fill(item, at, at + 1),
    () => array.fill(array[below(array.length)], at, at + 1),
    () => array.fill(item, pick([0, at])),
    () => array.reverse(),
    () => resized(pick([0, 1, at, Math.max(0, array.length - 1)])),
    () => resized(pick([array.length + 1, array.length * 2])),
    () => pick([Float64Array, Float32Array, Int32Array, Uint8Array]).from(array),
  ])();
}

function changed(value, siblings, random) {
  const { pick, below } = random;
  if (below(8) === 0) return copyOf(pick(OTHER_KINDS));
  if (ArrayBuffer.isView(value)) return changedArray(value, random);
  if (typeof value === "number") return changedNumber(value, random);
  if (typeof value === "boolean") return !value;
  if (Array.isArray(value) && value.length > 0) {
    const longer = [...value, copyOf(pick(value))];
    return pick([[], value.toSpliced(below(value.length), 1), value.toReversed(), longer]);
  }
  // What is valid elsewhere gets furthest past the checks.
  const alike = siblings.filter((other) => typeof other === typeof value);
  return copyOf(pick(KINDS.includes(value) ? KINDS : alike));
}

/** Changes one to three values anywhere within `content`, and says which. */
export function mutate(content, random) {
  const { pick } = random;
  return Array.from({ length: pick([1, 1, 1, 2, 3]) }, () => {
    const groups = [...placesIn(content).values()];
    const { holder, key, path } = pick(pick(groups));
    const siblings = groups.flat().map((place) => place.holder[place.key]);
    holder[key] = changed(holder[key], siblings, random);
    return isPlain(holder[key]) || ArrayBuffer.isView(holder[key]) || holder[key] instanceof Object
      ? path
      : `${path}=${JSON.stringify(holder[key])}`;
  }).join(" ");
}

/** Changes a few bytes from `first` up to `end`, and says which. */
export function mutateBytes(bytes, first, end, { pick, below }) {
  return Array.from({ length: pick([1, 1, 2, 8]) }, () => {
    const at = first + below(end - first);
    bytes[at] = pick([bytes[at] ^ (1 << below(8)), bytes[at] + 1, 0, 255, below(256)]);
    return `byte ${at}=${bytes[at]}`;
  }).join(" ");
}

/** Written at once, so that it outlives a crash. */
export function tell(line) {
  for (;;) {
    try {
      return writeSync(1, `${line.replaceAll("\n", " ").slice(0, 2000)}\n`);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }
}

/**
 * Runs a script of this folder that tells of each case before it begins, of each "fault", and last
 * of its counts as JSON, which are returned.
 */
export async function survives(script, ...args) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  // Under the cap, an absurd size fails at once and does not fill the machine.
  const capped = 'ulimit -d 2000000 2>/dev/null; exec "$@"';
  const child = spawn("sh", ["-c", capped, "sh", process.execPath, path, ...args.map(String)]);
  const watchdog = setTimeout(() => child.kill("SIGKILL"), SILENCE_MILLISECONDS);
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (chunk) => {
    output += chunk;
    watchdog.refresh();
  });
  const [errors, [status, signal]] = await Promise.all([text(child.stderr), once(child, "close")]);
  clearTimeout(watchdog);
  const lines = output.trimEnd().split("\n");
  assert.equal(status, 0, `ended by ${signal ?? status} in: ${lines.at(-1)}\n${errors}`);
  assert.deepEqual(
    lines.filter((line) => line.startsWith("fault")),
    [],
  );
  return JSON.parse(lines.at(-1));
}
