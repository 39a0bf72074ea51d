// The driver's errors are never kept as causes, since they may hold parts of the URL.

import { codeOf, FileError, FiresteelError, messageOf } from "../../../core/errors.js";
import { quotePath } from "../../../core/wording.js";
import { failedQuery, NOT_ONE_SELECT, wordsOf } from "../database-rules.js";

const NETWORK: Readonly<Record<string, string>> = {
  ECONNREFUSED: "nothing listens there; check the host and the port",
  ENOENT: "there is no server's socket in that folder; check the host and the port",
  ENOTFOUND: "the host's name is unknown; check its spelling",
  EAI_AGAIN: "the host's name could not be looked up; check it, and the network",
};

const OTHER_STATEMENT =
  /"(insert|update|delete|merge|create|alter|drop|truncate|copy|call|do|show|explain)"/i;

/** The SQLSTATE, if it was the server that reported the error. */
export function stateOf(error: unknown): string | undefined {
  return error instanceof Error && "severity" in error ? String(codeOf(error)) : undefined;
}

export const lacksEncryption = (error: unknown) => /not support SSL/.test(messageOf(error));

function whyUnreachable(error: unknown): string {
  const [code, message] = [codeOf(error), wordsOf(messageOf(error))];
  if (stateOf(error) === "28P01") return `${message}; check the user and the password`;
  if (stateOf(error)) return message;
  if (message === "timeout expired")
    return "the server did not answer in time; check the host and the port, or raise connect_timeout in the URL";
  if (lacksEncryption(error)) return "the server offers no encryption, which sslmode asks for";
  if (/CERT|SIGNATURE/.test(String(code)))
    return `the server's certificate is not trusted (${code}); check the host's name, and sslrootcert`;
  return NETWORK[String(code)] ?? `${code ?? message}; check that a PostgreSQL server runs there`;
}

export function connectionFailure(url: string, error: unknown): FiresteelError {
  if (error instanceof FiresteelError) return error;
  return new FileError(url, `cannot connect to ${quotePath(url)}: ${whyUnreachable(error)}`);
}

/** For an error of the driver once it has connected. */
export function statementFailure(url: string, error: unknown): FiresteelError {
  const state = stateOf(error);
  const message = messageOf(error);
  // These classes are for a broken connection, and a server that ends it.
  if (!state || /^(08|57P)/.test(state))
    return new FileError(
      url,
      `cannot read ${quotePath(url)}: the connection was lost before the last row (${wordsOf(String(state ? message : (codeOf(error) ?? message)))}); try again`,
    );
  const { hint, routine } = error as Record<string, string | undefined>;
  // A cursor takes only a query, so any other statement is bad syntax to the server.
  const isOtherStatement =
    state === "42601" && (routine === "exec_parse_message" || OTHER_STATEMENT.test(message));
  const advice = isOtherStatement ? NOT_ONE_SELECT : hint;
  return failedQuery(advice ? `${message}; ${advice}` : message);
}
