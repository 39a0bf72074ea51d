import { connect } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Client, FieldDef, QueryArrayConfig } from "pg";
import { DataError } from "../../../core/errors.js";
import { driverAdvice, missingDriver } from "../database-rules.js";
import { type Address, addressOf, isSocket } from "./address.js";
import { encryptionsOf } from "./encryption.js";
import { connectionFailure, lacksEncryption, statementFailure, stateOf } from "./failures.js";
import { filedPassword } from "./password-file.js";

type Driver = typeof import("pg").default;
export type Row = readonly (string | null)[];

/** Values stay as the server spells them. */
const UNPARSED = { getTypeParser: () => (text: string) => text };
const KEEP_ALIVE_MILLISECONDS = 10_000;
/** How long a goodbye or a cancellation may take. The command line waits only a little longer. */
const PARTING_MILLISECONDS = 500;
const CANCEL_REQUEST = 80_877_102;
const REFUSED_BY_RULES = "28000";
const UNBOUND =
  "the server does not offer the channel binding that channel_binding requires; check sslmode";

async function passwordFor(address: Address): Promise<string> {
  const password = address.password ?? (await filedPassword(address));
  if (password) return password;
  throw new DataError("the server asks for a password; set PGPASSWORD, or add it to ~/.pgpass");
}

async function logIn(
  driver: Driver,
  address: Address,
  ssl: ConnectionOptions | false,
  signal: AbortSignal | undefined,
): Promise<Client> {
  const { host, port, user, dbname, options, application_name = "firesteel" } = address;
  const mustBind = address.channel_binding === "require";
  let [canBind, isBound] = [false, false];
  const client = new driver.Client({
    ...{ host, port, user, database: dbname, options, application_name, ssl },
    password: () =>
      mustBind && !canBind ? Promise.reject(new DataError(UNBOUND)) : passwordFor(address),
    enableChannelBinding: mustBind,
    connectionTimeoutMillis: address.timeoutSeconds * 1000,
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MILLISECONDS,
  });
  // The driver binds the channel if it can, but never insists.
  client.connection
    .on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
      canBind = ssl !== false && mechanisms.includes("SCRAM-SHA-256-PLUS");
    })
    .on("authenticationSASLFinal", () => {
      isBound = canBind;
    });
  // The statement that is under way, or the next, fails too.
  client.on("error", () => undefined);
  const hangUp = () => client.connection.stream.destroy();
  signal?.throwIfAborted();
  signal?.addEventListener("abort", hangUp);
  try {
    await client.connect();
    if (mustBind && !isBound) throw new DataError(UNBOUND);
    return client;
  } catch (error) {
    hangUp();
    throw error;
  } finally {
    signal?.removeEventListener("abort", hangUp);
  }
}

/** One connection to a server. Its errors have no password in them. */
export class Connection {
  #isBusy = false;

  private constructor(
    private readonly driver: Driver,
    private readonly client: Client,
    private readonly address: Address,
    private readonly url: string,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async open(url: string, signal: AbortSignal | undefined): Promise<Connection> {
    const address = addressOf(url);
    const { default: driver } = await import("pg").catch((error: unknown) => {
      throw missingDriver(driverAdvice("PostgreSQL", "pg", error));
    });
    let failure: unknown;
    for (const ssl of await encryptionsOf(address)) {
      try {
        const client = await logIn(driver, address, ssl, signal);
        return new Connection(driver, client, address, url, signal);
      } catch (error) {
        signal?.throwIfAborted();
        failure = error;
        if (!lacksEncryption(error) && stateOf(error) !== REFUSED_BY_RULES) break;
      }
    }
    throw connectionFailure(url, failure);
  }

  /** Runs one statement, and hands over each row as it arrives. Returns the result's columns. */
  run(text: string, take: (row: Row) => void = () => undefined): Promise<readonly FieldDef[]> {
    const { signal } = this;
    signal?.throwIfAborted();
    // The extended protocol refuses a second statement.
    const settings = { text, rowMode: "array", types: UNPARSED, queryMode: "extended" };
    const query = new this.driver.Query(settings as QueryArrayConfig);
    const ending = new AbortController();
    this.#isBusy = true;
    return new Promise<readonly FieldDef[]>((resolve, reject) => {
      const fail = (error: unknown) => {
        ending.abort();
        reject(error);
      };
      signal?.addEventListener("abort", () => fail(signal.reason), { signal: ending.signal });
      query.on("row", (row: Row) => {
        // An error thrown here would reach the socket's handler, and end the process.
        try {
          if (!ending.signal.aborted) take(row);
        } catch (error) {
          fail(error);
        }
      });
      query.on("error", (error) => {
        this.#isBusy = false;
        fail(statementFailure(this.url, error));
      });
      query.on("end", ({ fields }) => {
        this.#isBusy = false;
        ending.abort();
        resolve(fields);
      });
      this.client.query(query);
    });
  }

  /** Stops any statement that still runs. The server rolls the transaction back. */
  async close(): Promise<void> {
    const { stream } = this.client.connection;
    if (this.#isBusy) await this.#cancel();
    const timer = setTimeout(() => stream.destroy(), PARTING_MILLISECONDS);
    await this.client.end();
    clearTimeout(timer);
  }

  /** A busy server does not notice a closed connection, so it is told over another. */
  #cancel(): Promise<unknown> {
    const { host, port } = this.address;
    const { processID, secretKey } = this.client as unknown as Record<string, number>;
    const request = Buffer.alloc(16);
    for (const [at, word] of [request.length, CANCEL_REQUEST, processID, secretKey].entries())
      request.writeInt32BE(word ?? 0, 4 * at);
    const socket = isSocket(this.address)
      ? connect(`${host}/.s.PGSQL.${port}`)
      : connect(port, host);
    socket.on("error", () => undefined).setTimeout(PARTING_MILLISECONDS, () => socket.destroy());
    socket.resume().write(request);
    return new Promise((resolve) => socket.on("close", resolve));
  }
}
