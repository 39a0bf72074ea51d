import type { Field } from "../core/frames/columns.js";
import { labelKind } from "../core/stages/target.js";
import { VERSION } from "../core/version.js";
import type { PredictionWriter } from "./prediction-writer.js";

// Column and class names are users' text. They appear only as keys and values, and never in a
// description, which viewers render as Markdown.

const TYPES: Readonly<Record<string, object>> = {
  number: { type: ["number", "null"] },
  boolean: { type: ["boolean", "null"] },
  date: { type: ["string", "null"], anyOf: [{ format: "date-time" }, { format: "date" }] },
  category: { type: ["string", "null"] },
  vector: { type: ["array", "null"], items: { type: ["number", "null"] } },
};

function schemaOf({ kind, width }: Omit<Field, "name">): object {
  return { ...TYPES[kind], ...(width !== undefined && { minItems: width, maxItems: width }) };
}

const named = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const json = (schema: object) => ({ "application/json": { schema } });
const oneOrMany = (name: string, more: object = {}) => ({
  oneOf: [named(name), { type: "array", items: named(name), ...more }],
});
const failure = (description: string) => ({ description, content: json(named("Failure")) });

const REASON = {
  type: "object",
  required: ["column", "value", "effect"],
  properties: {
    column: { type: "string" },
    value: {
      type: ["string", "number", "boolean", "null"],
      description: "The row's value in that column.",
    },
    effect: {
      type: "number",
      description: "How far it moved the raw score: towards the predicted class, or else up.",
    },
  },
};

function predictionSchema({ target, later, keys, reasonCount }: PredictionWriter): object {
  const properties: [string, object][] = [["prediction", schemaOf({ kind: labelKind(target) })]];
  if (target.task === "classification") {
    const chance = { type: "number", minimum: 0, maximum: 1 };
    const byClass = Object.fromEntries(target.classes.map((label) => [String(label), chance]));
    properties[0] = ["prediction", { type: typeof target.classes[0], enum: target.classes }];
    properties.push(["probability", { type: "object", properties: byClass }]);
  }
  if (reasonCount) {
    const description = "The columns that did most for the prediction, the strongest first.";
    properties.push([
      "reasons",
      { type: "array", description, maxItems: reasonCount, items: named("Reason") },
    ]);
  }
  for (const field of later) properties.push([field.key, schemaOf(field)]);
  return { type: "object", required: keys, properties: Object.fromEntries(properties) };
}

const FAILURE = {
  type: "object",
  required: ["error"],
  properties: {
    error: {
      type: "object",
      required: ["message"],
      properties: {
        message: { type: "string" },
        row: { type: "integer", description: "Counted from 1." },
        field: { type: "string" },
      },
    },
    answers: {
      description: "For an array with bad rows: each row's prediction or failure.",
      type: "array",
      items: { oneOf: [named("Answer"), named("Failure")] },
    },
  },
};

export function openApiDocument(
  inputs: readonly Field[],
  writer: PredictionWriter,
  { rowLimit, hasToken }: { rowLimit: number; hasToken: boolean },
): object {
  const simple = (operationId: string, description: string, more: object = {}) => ({
    get: { operationId, responses: { 200: { description } }, ...more },
  });
  return {
    openapi: "3.1.0",
    info: { title: "Firesteel model", version: VERSION },
    ...(hasToken && { security: [{ token: [] }] }),
    paths: {
      "/predict": {
        post: {
          operationId: "predict",
          summary: "Predicts one row, or an array of rows.",
          requestBody: { required: true, content: json(oneOrMany("Row", { maxItems: rowLimit })) },
          responses: {
            200: { description: "The predictions, in order.", content: json(oneOrMany("Answer")) },
            400: failure("The body is not JSON."),
            ...(hasToken && { 401: failure("The token is missing or wrong.") }),
            408: failure("The request took too long to arrive."),
            413: failure("The body has too many bytes or rows."),
            415: failure(
              "The body is not application/json, or its encoding is not gzip, deflate or br.",
            ),
            422: failure("A row cannot be predicted."),
            503: {
              ...failure("The server is busy or stopping."),
              headers: { "Retry-After": { schema: { type: "integer" } } },
            },
          },
        },
      },
      "/health": simple("health", "The server is responding.", {
        security: [],
        responses: {
          200: { description: "The server is responding." },
          503: { description: "The server is stopping." },
        },
      }),
      "/metrics": simple("metrics", "Metrics in Prometheus's text format."),
      "/openapi.json": simple("openapi", "This document."),
    },
    components: {
      ...(hasToken && { securitySchemes: { token: { type: "http", scheme: "bearer" } } }),
      schemas: {
        Row: {
          type: "object",
          description:
            "An absent field is a missing value, but one must be there. Others are ignored.",
          minProperties: 1,
          properties: Object.fromEntries(inputs.map((field) => [field.name, schemaOf(field)])),
        },
        Answer: predictionSchema(writer),
        ...(writer.reasonCount && { Reason: REASON }),
        Failure: FAILURE,
      },
    },
  };
}
