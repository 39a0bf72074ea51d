// `sslmode` means here what it means to psql, which the driver's own reading of it does not.

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { type ConnectionOptions, createSecureContext } from "node:tls";
import { DataError, messageOf } from "../../../core/errors.js";
import { systemCause } from "../../../core/system/files.js";
import { wordsOf } from "../database-rules.js";
import { type Address, isSocket } from "./address.js";

const USUAL_FILES = {
  sslrootcert: "root.crt",
  sslcert: "postgresql.crt",
  sslkey: "postgresql.key",
};

async function contentOf(address: Address, name: keyof typeof USUAL_FILES) {
  const usual = join(homedir(), ".postgresql", USUAL_FILES[name]);
  if (!address[name] && !existsSync(usual)) return undefined;
  return readFile(address[name] ?? usual).catch((error: unknown) => {
    throw new DataError(`the file of ${name} cannot be opened: ${systemCause(error)}`);
  });
}

/** The ways to connect, in the order in which to try them. `false` is without encryption. */
export async function encryptionsOf(address: Address): Promise<(ConnectionOptions | false)[]> {
  const usesSystem = address.sslrootcert === "system";
  const { host, sslmode: mode = usesSystem ? "verify-full" : "prefer" } = address;
  if (mode === "disable" || isSocket(address)) return [false];
  const authority = usesSystem ? undefined : await contentOf(address, "sslrootcert");
  if (mode !== "verify-full" && (usesSystem || (mode === "verify-ca" && !authority)))
    throw new DataError(
      "a public authority signs for any host; name your own in sslrootcert, or use sslmode=verify-full",
    );
  const files = {
    ca: authority,
    cert: await contentOf(address, "sslcert"),
    key: await contentOf(address, "sslkey"),
    passphrase: address.sslpassword,
  };
  let secureContext: ConnectionOptions["secureContext"];
  try {
    secureContext = createSecureContext(files);
  } catch (error) {
    throw new DataError(
      `the client's key cannot be used (${wordsOf(messageOf(error))}); check sslcert, sslkey and sslpassword`,
    );
  }
  const isOptional = mode === "allow" || mode === "prefer";
  const encrypted: ConnectionOptions = {
    host,
    secureContext,
    rejectUnauthorized: mode === "verify-full" || (!isOptional && authority !== undefined),
    ...(mode !== "verify-full" && { checkServerIdentity: () => undefined }),
  };
  return isOptional ? [encrypted, false] : [encrypted];
}
