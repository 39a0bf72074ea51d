// The driver's own parser would take part of a password with a raw "/" or "#" for the host.

import { userInfo } from "node:os";
import { DataError } from "../../../core/errors.js";
import { listOf } from "../../../core/wording.js";

/** The URL's parameters, and the variables that stand in for them, as in libpq. */
const VARIABLES = {
  host: "PGHOST",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  passfile: "PGPASSFILE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  channel_binding: "PGCHANNELBINDING",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslpassword: undefined,
} as const;

type Parameter = keyof typeof VARIABLES;
type Parameters = Partial<Record<Parameter, string>>;

const PARAMETERS = Object.keys(VARIABLES) as Parameter[];
const CHOICES = {
  sslmode: ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"],
  channel_binding: ["disable", "prefer", "require"],
};
const SCHEME = /^postgres(?:ql)?:\/\//i;
const FIRST_PARAMETER = new RegExp(String.raw`\?(?:${PARAMETERS.join("|")})=`);
const PLACE = /^(?:\[([\da-f:.]+)\]|([\w.%-]*))(?::(\d*))?(?:\/([^?]*))?(?:\?(.*))?$/is;
const TIMEOUT_SECONDS = 20;
/** A longer timer would fire at once. */
const LONGEST_TIMEOUT_SECONDS = 2_000_000;

export interface Address extends Omit<Parameters, "port" | "connect_timeout"> {
  /** A name, a number, or the folder of a socket. */
  readonly host: string;
  readonly port: number;
  readonly dbname: string;
  readonly user: string;
  /** Zero stands for no limit. */
  readonly timeoutSeconds: number;
}

export const isUrl = (path: string) => /^(?:jdbc:)?[a-z][a-z\d+._-]+:\/\//i.test(path);

export const isPostgresUrl = (path: string) => SCHEME.test(path);

export const isSocket = ({ host }: Address) => host.startsWith("/");

/** A percent sign that begins no escape stands for itself. */
function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function splitAt(text: string, mark: string): [before: string, after: string] {
  const at = text.indexOf(mark);
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

/** No error quotes a part of the URL, since any part may be a piece of the password. */
function parametersOf(url: string): Parameters {
  const rest = url.replace(SCHEME, "");
  const at = rest.lastIndexOf("@", FIRST_PARAMETER.exec(rest)?.index);
  const [user, password] = splitAt(rest.slice(0, Math.max(0, at)), ":");
  const place = PLACE.exec(rest.slice(at + 1));
  if (!place)
    throw new DataError(
      "the URL must have the form postgres://user@host:port/database, with one host",
    );
  const [, number, host = number, port, dbname, query = ""] = place;
  const given: Parameters = { user, password, host, port, dbname };
  for (const pair of query.split("&").filter(Boolean)) {
    const [name, value] = splitAt(pair, "=");
    if (!Object.hasOwn(VARIABLES, name))
      throw new DataError(
        `the URL has an unknown parameter; write any & in a value as %26, and use only ${PARAMETERS.join(", ")}`,
      );
    given[name as Parameter] = value;
  }
  return Object.fromEntries(
    PARAMETERS.map((name) => {
      const variable = VARIABLES[name];
      return [name, decoded(given[name] ?? "") || (variable && process.env[variable]) || undefined];
    }),
  );
}

/** Where and how to connect, by the URL and then by the environment. */
export function addressOf(url: string): Address {
  const given = parametersOf(url);
  const { port = "5432", connect_timeout: timeout = String(TIMEOUT_SECONDS), ...others } = given;
  const { host = "localhost", user = userInfo().username, dbname = user } = given;
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65_535)
    throw new DataError("the port must be a number from 1 to 65535");
  if (!/^\d+$/.test(timeout)) throw new DataError("connect_timeout must be a number of seconds");
  for (const [name, choices] of Object.entries(CHOICES))
    if (!choices.includes(given[name as Parameter] ?? "prefer"))
      throw new DataError(`${name} must be one of ${listOf(choices)}`);
  const timeoutSeconds = Math.min(Number(timeout), LONGEST_TIMEOUT_SECONDS);
  return { ...others, host, port: Number(port), user, dbname, timeoutSeconds };
}
