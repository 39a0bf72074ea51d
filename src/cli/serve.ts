import { once } from "node:events";
import type { Command } from "commander";
import { messageOf } from "../core/errors.js";
import { runOptions } from "../core/running/run.js";
import { warning } from "../core/warning.js";
import { reasonsOption } from "../evaluation/explanations/reasons.js";
import { type ServerOptions, startServer } from "../serve/server.js";
import { serverOptions } from "../serve/server-options.js";
import type { Context } from "./context.js";
import { addFlags, flagFor, SCORING_MODEL } from "./flags.js";
import { loadModel } from "./load-model.js";
import { printLines, printWarnings } from "./output.js";
import { sourceStack } from "./stack-trace.js";

/** The server cuts off what remains at its own deadline, and needs a moment more to close. */
const SPARE_MILLISECONDS = 2000;

async function serveCommand(
  modelPath: string,
  flags: ServerOptions,
  { run: { signal = new AbortController().signal }, drainOnSignal }: Context,
): Promise<void> {
  const server = await startServer(await loadModel(modelPath), flags, (error) =>
    process.stderr.write(
      `error: ${error instanceof Error ? sourceStack(error) : messageOf(error)}\n`,
    ),
  );
  const milliseconds = server.drainMilliseconds + SPARE_MILLISECONDS;
  drainOnSignal({ milliseconds, isSuccess: true });
  if (server.isOpen) {
    const message = "other machines can use this server, as it has no token. Set FIRESTEEL_TOKEN.";
    printWarnings(warning("no-token", message));
  }
  printLines([`Listening on ${server.url}`]);
  if (!signal.aborted) await once(signal, "abort");
  if (await server.close()) return;
  process.stderr.write("error: some requests did not finish within --timeout, and were ended\n");
  drainOnSignal({ milliseconds, isSuccess: false });
}

export function declareServe(command: Command, context: Context): void {
  addFlags(command.argument("<model>", SCORING_MODEL), serverOptions, {
    host: "address",
    port: "number",
    token: "token",
    tokenFile: "file",
    bodyLimit: "bytes",
    rowLimit: "count",
    timeout: "seconds",
    queueLimit: "bytes",
    queueTimeout: "seconds",
    stopDelay: "seconds",
  })
    .addOption(flagFor("reasons", "count", reasonsOption))
    .addOption(flagFor("threads", "count", runOptions.threads))
    .action((model, flags) => serveCommand(model, flags, context));
}
