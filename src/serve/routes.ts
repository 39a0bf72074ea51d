import type { FastifyInstance } from "fastify";
import { DataError, messageOf } from "../core/errors.js";
import { counted, grouped } from "../core/wording.js";
import { Refusal, rowFailure } from "./http-errors.js";
import { decodeText, parseJson } from "./json.js";
import type { Scorer } from "./scorer.js";
import type { ServerMetrics } from "./server-metrics.js";

export const METHODS = new Map([
  ["/predict", "POST"],
  ["/health", "GET"],
  ["/metrics", "GET"],
  ["/openapi.json", "GET"],
]);

interface Service {
  readonly scorer: Scorer;
  readonly metrics: ServerMetrics;
  readonly document: object;
  readonly rowLimit: number;
  isClosing(): boolean;
}

function parseBody(body: unknown): unknown {
  if (!Buffer.isBuffer(body) || body.length === 0)
    throw new Refusal(400, "the body is empty; send a JSON object, or an array of them");
  const text = decodeText(body);
  if (text === undefined) throw new Refusal(400, "the body is not UTF-8");
  try {
    return parseJson(text, "the body");
  } catch (error) {
    throw new Refusal(400, messageOf(error));
  }
}

export function addRoutes(
  app: FastifyInstance,
  { scorer, metrics, document, rowLimit, isClosing }: Service,
): void {
  // Fastify's parser would round long integers, mend bad bytes and refuse a key named `__proto__`.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("application/json", { parseAs: "buffer" }, (_request, body, done) =>
    done(null, body),
  );

  app.post("/predict", async (request, reply) => {
    const body = parseBody(request.body);
    if (!Array.isArray(body)) {
      try {
        const answer = await scorer.predict(body as object);
        metrics.countRows(1, 0);
        return answer;
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        metrics.countRows(0, 1);
        reply.code(422);
        return rowFailure(error);
      }
    }
    if (body.length > rowLimit) {
      const limit = grouped(rowLimit);
      throw new Refusal(413, `the body has ${counted(body.length, "row")}; the limit is ${limit}`);
    }
    const results = await scorer.predictMany(body);
    const failures = results.filter((result) => result instanceof DataError);
    metrics.countRows(results.length - failures.length, failures.length);
    if (failures.length === 0) return results;
    reply.code(422);
    return {
      ...rowFailure(failures[0]!),
      answers: results.map((result) => (result instanceof DataError ? rowFailure(result) : result)),
    };
  });

  app.get("/health", (_request, reply) =>
    isClosing() ? reply.code(503).send({ status: "stopping" }) : reply.send({ status: "ok" }),
  );
  app.get("/openapi.json", async () => document);
  app.get("/metrics", (_request, reply) => {
    reply.type(metrics.contentType);
    return metrics.text();
  });

  app.setNotFoundHandler(async (request, reply) => {
    const method = METHODS.get(request.url.split("?")[0]!);
    if (!method)
      throw new Refusal(404, `there is no such route; try ${[...METHODS.keys()].join(", ")}`);
    reply.header("allow", method);
    throw new Refusal(405, `this route takes ${method}`);
  });
}
