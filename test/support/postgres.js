// A PostgreSQL server of the check's own, which asks for a password.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import pg from "pg";

const DEBIAN = "/usr/lib/postgresql";
const debianFolders = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .sort((left, right) => right - left)
  .map((version) => join(DEBIAN, version, "bin"));

/** The server's program, if it is installed. */
export const serverProgram = [...process.env.PATH.split(delimiter), ...debianFolders]
  .map((folder) => join(folder, "postgres"))
  .find(existsSync);

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** The server refuses to run as root. */
function owner() {
  if (process.getuid?.() !== 0) return {};
  const idOf = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  return { uid: idOf("-u"), gid: idOf("-g") };
}

/** Its certificate is for "localhost", and its own defaults are as awkward as they can be. */
export async function startPostgres(user, password) {
  const programs = dirname(realpathSync(serverProgram));
  const folder = mkdtempSync(join(tmpdir(), "firesteel-pg-"));
  const options = { cwd: folder, stdio: "pipe", ...owner() };
  if (options.uid) chownSync(folder, options.uid, options.gid);
  writeFileSync(join(folder, "password"), password);
  const run = (command, words) => execFileSync(command, words.split(" "), options);
  run(
    join(programs, "initdb"),
    `-D data -U ${user} --pwfile=password --auth=scram-sha-256 -E UTF8 --locale=C --no-sync`,
  );
  run(
    "openssl",
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt",
  );
  const port = await freePort();
  const settings = {
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: folder,
    ssl: "on",
    fsync: "off",
    TimeZone: "Asia/Kathmandu",
    DateStyle: "German",
    IntervalStyle: "sql_standard",
    extra_float_digits: -10,
    bytea_output: "escape",
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const server = spawn(join(programs, "postgres"), ["-D", "data", ...flags], {
    ...options,
    stdio: ["ignore", "ignore", "pipe"],
  });
  let log = "";
  server.stderr.on("data", (chunk) => {
    log += chunk;
  });
  const ended = once(server, "close");
  const stop = async () => {
    server.kill("SIGQUIT");
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  for (let attempt = 0; attempt < 300 && server.exitCode === null; attempt++) {
    const client = new pg.Client({ host: folder, port, user, password, database: "postgres" });
    if (
      await client.connect().then(
        () => true,
        () => false,
      )
    ) {
      const certificate = join(folder, "data/server.crt");
      return { port, folder, certificate, client, stop: () => client.end().then(stop) };
    }
    await setTimeout(50);
  }
  await stop();
  throw new Error(`PostgreSQL did not start: ${log}`);
}
