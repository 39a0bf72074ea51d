import { once } from "node:events";
import { Agent, request } from "node:http";
import { printHeading, printRuns, startCommand } from "./measure.js";

/** Each client sends its next request when the last is answered. */
const LOADS = [
  { clients: 1, size: 1 },
  { clients: 16, size: 1 },
  { clients: 4, size: 100 },
];

/**
 * @param {URL} url
 * @param {Agent} agent
 * @param {string | undefined} body
 */
function post(url, agent, body) {
  const headers = { "content-type": "application/json" };
  return new Promise((resolve, reject) => {
    request(url, { method: "POST", agent, headers }, (response) => {
      if (response.statusCode !== 200) reject(new Error(`status ${response.statusCode}`));
      response.on("end", resolve).resume();
    })
      .on("error", reject)
      .end(body);
  });
}

/** @param {import("./measure.js").Plan} plan */
export async function printServer({ folder, rows, runs, seconds }) {
  const child = startCommand(["serve", folder, "--port", "0"]);
  const agent = new Agent({ keepAlive: true });
  try {
    const [greeting] = await once(child.stdout, "data");
    const url = new URL("/predict", String(greeting).trim().split(" ").at(-1));
    printHeading("server, on loopback");
    for (const { clients, size } of LOADS) {
      const bodies = Array.from({ length: rows.length / size }, (_, at) =>
        JSON.stringify(size === 1 ? rows[at] : rows.slice(at * size, (at + 1) * size)),
      );
      await printRuns(`${clients} at once, ${size} a request`, runs, async () => {
        const delays = /** @type {number[]} */ ([]);
        const begin = performance.now();
        const client = async () => {
          for (let now = begin; now - begin < 1000 * seconds; now = performance.now()) {
            await post(url, agent, bodies[delays.length % bodies.length]);
            delays.push(performance.now() - now);
          }
        };
        await Promise.all(Array.from({ length: clients }, client));
        return { rate: (1000 * size * delays.length) / (performance.now() - begin), delays };
      });
    }
  } finally {
    agent.destroy();
    child.kill();
  }
}
