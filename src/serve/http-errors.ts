import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { codeOf, type DataError } from "../core/errors.js";
import { counted } from "../core/wording.js";

/** A request that is refused as a whole. Fastify's own errors have a `statusCode` too. */
export class Refusal extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

export function rowFailure({ message, column, row = 1 }: DataError): object {
  return { error: { row, field: column, message } };
}

/** Undefined if the fault is the server's own. */
export function refusalOf(error: unknown, bodyLimit: number): Refusal | undefined {
  if (codeOf(error) === "FST_ERR_CTP_BODY_TOO_LARGE")
    return new Refusal(413, `the body is larger than the limit of ${counted(bodyLimit, "byte")}`);
  const { statusCode, message } = Object(error);
  if (statusCode === 415)
    return new Refusal(415, "the body must be JSON, sent with Content-Type: application/json");
  return statusCode >= 400 && statusCode < 500 ? new Refusal(statusCode, message) : undefined;
}

/** Answers what never became a request. Gives the status, unless the client has gone. */
export function refuseConnection(
  error: unknown,
  socket: Duplex,
  seconds: number,
): number | undefined {
  const code = codeOf(error);
  const [status, message] =
    code === "ERR_HTTP_REQUEST_TIMEOUT"
      ? [408, `the request did not arrive within ${counted(seconds, "second")}`]
      : code === "HPE_HEADER_OVERFLOW"
        ? [431, "the headers are too large"]
        : [400, "the request is not valid HTTP"];
  const isThere = code !== "ECONNRESET" && code !== "HPE_INVALID_EOF_STATE" && socket.writable;
  if (isThere) {
    const body = JSON.stringify({ error: { message } });
    const head = [
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
      "Content-Type: application/json; charset=utf-8",
      `Content-Length: ${Buffer.byteLength(body)}`,
      "Connection: close",
    ];
    socket.write(`${head.join("\r\n")}\r\n\r\n${body}`);
  }
  socket.destroy();
  return isThere ? status : undefined;
}
