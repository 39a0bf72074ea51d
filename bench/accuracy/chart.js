// Draws error against time as SVG. Both axes are logarithmic, as the means are geometric.

/** @typedef {import("./summary.js").Standing} Standing */

const [WIDTH, HEIGHT] = [760, 480];
const PLOT = { left: 70, right: WIDTH - 20, top: 56, bottom: HEIGHT - 52 };
const RADIUS = 8;
const LABEL = { height: 16, letterWidth: 9 };

// A page's background need not follow the reader's colour scheme, so one grey serves for both.
const INK = "#7b818a";

/** @param {string} text */
function escaped(text) {
  return text.replace(/\p{Cc}/gu, " ").replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/**
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 * @param {string} content Markup, in which any text is already escaped.
 */
function element(name, attributes, content = "") {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === "number" ? +value.toFixed(2) : escaped(value)}"`,
  );
  return `<${name}${pairs.join("")}>${content}</${name}>`;
}

/**
 * A logarithmic scale that holds the values with a margin.
 * @param {number[]} values
 * @param {number} minMargin As a factor, so that a single value still gets an axis.
 * @param {number} from
 * @param {number} to
 */
function scaleOf(values, minMargin, from, to) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(minMargin, (most / least) ** 0.06);
  const [min, max] = [least / margin, most * margin];
  /** @param {number} value */
  const at = (value) => from + ((to - from) * Math.log(value / min)) / Math.log(max / min);
  return { min, max, at };
}

/**
 * Round values on a scale: at even steps if it is short, and by powers of ten otherwise.
 * @param {{ min: number, max: number }} scale
 */
function ticksOf({ min, max }) {
  /** @type {number[]} */
  const ticks = [];
  if (max / min < 4) {
    const power = 10 ** Math.floor(Math.log10((max - min) / 8));
    const step = power * ([1, 2, 5].find((factor) => (max - min) / (factor * power) <= 8) ?? 10);
    for (let count = Math.ceil(min / step); count * step <= max; count++) ticks.push(count * step);
  } else {
    const factors = max / min > 1e4 ? [1] : [1, 2, 5];
    for (let power = Math.floor(Math.log10(min)); 10 ** power <= max; power++)
      ticks.push(...factors.map((factor) => factor * 10 ** power));
  }
  return ticks.map((tick) => +tick.toPrecision(6)).filter((tick) => tick >= min && tick <= max);
}

/**
 * @param {ReturnType<typeof scaleOf>} x
 * @param {ReturnType<typeof scaleOf>} y
 */
function gridOf(x, y) {
  const { left, right, top, bottom } = PLOT;
  const faint = { stroke: INK, "stroke-opacity": 0.2 };
  return [
    ...ticksOf(x).flatMap((tick) => [
      element("line", { x1: x.at(tick), x2: x.at(tick), y1: top, y2: bottom, ...faint }),
      element("text", { x: x.at(tick), y: bottom + 18, "text-anchor": "middle" }, String(tick)),
    ]),
    ...ticksOf(y).flatMap((tick) => [
      element("line", { x1: left, x2: right, y1: y.at(tick), y2: y.at(tick), ...faint }),
      element("text", { x: left - 8, y: y.at(tick) + 4, "text-anchor": "end" }, String(tick)),
    ]),
    element("path", { d: `M${left} ${y.at(1).toFixed(2)}H${right}`, stroke: INK }),
  ];
}

/**
 * Labels each large point on the first side that is clear of the other points, labels and the rule.
 * @param {{ title: string, colour: string, x: number, y: number }[]} means
 * @param {number} ruleY Where the reference's line runs.
 */
function labelsOf(means, ruleY) {
  const taken = means.map(({ x, y }) => ({ x, y, width: 2 * RADIUS }));
  /** @param {(typeof taken)[number]} box */
  const isClear = ({ x, y, width }) =>
    x - width / 2 > PLOT.left &&
    x + width / 2 < WIDTH &&
    Math.abs(y - ruleY) >= LABEL.height / 2 &&
    taken.every(
      (box) =>
        Math.abs(box.x - x) >= (box.width + width) / 2 || Math.abs(box.y - y) >= LABEL.height,
    );
  return means.map(({ title, colour, x, y }) => {
    const width = title.length * LABEL.letterWidth;
    const [across, up] = [width / 2 + RADIUS + 3, LABEL.height + 3];
    const places = [-up, up, 0, -2 * up, 2 * up].flatMap((down) =>
      [0, across, -across].map((aside) => ({ x: x + aside, y: y + down, width })),
    );
    const box = places.find(isClear) ?? { x, y: y - up, width };
    taken.push(box);
    const font = { "text-anchor": "middle", "font-size": 14, "font-weight": "bold", fill: colour };
    return element("text", { x: box.x, y: box.y + 5, ...font }, escaped(title));
  });
}

/**
 * @param {Standing[]} standings At least one.
 * @param {string} reference The title of the engine whose error is 1.
 */
export function chartOf(standings, reference) {
  const { left, right, top, bottom } = PLOT;
  const all = standings.flatMap(({ points }) => points);
  const x = scaleOf(
    all.map(({ cpuSeconds }) => cpuSeconds),
    1.5,
    left,
    right,
  );
  const y = scaleOf(
    all.map(({ errorRatio }) => errorRatio),
    1.02,
    bottom,
    top,
  );
  /** @type {(point: Standing | Standing["worst"], name: string, look: object) => string} */
  const dot = ({ cpuSeconds, errorRatio }, name, look) => {
    const tip = `${name}: error ratio ${errorRatio.toFixed(3)}, ${cpuSeconds.toFixed(2)} s`;
    const centre = { cx: x.at(cpuSeconds), cy: y.at(errorRatio) };
    return element("circle", { ...centre, ...look }, element("title", {}, escaped(tip)));
  };
  const title = "Error against training time: lower and further left is better";
  const middle = { "text-anchor": "middle", "font-size": 13 };
  const marks = [
    element("title", {}, title),
    element("text", { x: left, y: 22, "font-size": 16, "font-weight": "bold" }, title),
    element(
      "text",
      { x: left, y: 42 },
      "Small points are tables, and large ones their geometric means.",
    ),
    element(
      "text",
      { x: (left + right) / 2, y: HEIGHT - 10, ...middle },
      "CPU seconds of the fit, on a log scale",
    ),
    element(
      "text",
      { x: -(top + bottom) / 2, y: 20, transform: "rotate(-90)", ...middle },
      escaped(`Error as a ratio to that of ${reference}`),
    ),
    ...gridOf(x, y),
    ...standings.flatMap(({ engine, points }) =>
      points.map((point) =>
        dot(point, `${engine.title}, ${point.table}`, { r: 3, fill: engine.colour, opacity: 0.45 }),
      ),
    ),
    ...standings.map((mean) =>
      dot(mean, mean.engine.title, { r: RADIUS, fill: mean.engine.colour }),
    ),
    ...labelsOf(
      standings.map(({ engine, cpuSeconds, errorRatio }) => ({
        ...engine,
        x: x.at(cpuSeconds),
        y: y.at(errorRatio),
      })),
      y.at(1),
    ),
  ];
  const page = {
    xmlns: "http://www.w3.org/2000/svg",
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    width: WIDTH,
    height: HEIGHT,
    role: "img",
    fill: INK,
    "font-family": "Helvetica, Arial, sans-serif",
    "font-size": 12,
  };
  return `${element("svg", page, `\n${marks.join("\n")}\n`)}\n`;
}
