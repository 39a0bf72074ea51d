import { fileURLToPath } from "node:url";
import { messageOf, OptionError } from "../core/errors.js";
import { optionText } from "../core/option-text.js";
import { fieldOf } from "../core/options.js";
import { quotePath } from "../core/wording.js";
import { ENTRIES, isPeer, type PeerEntry } from "./entries.js";
import { runProcess } from "./process.js";

/** The script is not compiled, so the package ships it where it is written. */
export const PEER_SCRIPT = fileURLToPath(new URL("../../python/peer.py", import.meta.url));

const USUAL_COMMANDS = ["python3", "python"];

export interface Python {
  /** As the user would type it. */
  readonly command: string;
  /** A version manager's command may mean another Python in another folder, but this does not. */
  readonly executable: string;
  /** Those of the peers' modules that are installed. */
  readonly modules: readonly string[];
}

/** It imports none of the modules, which would take seconds, and so needs none to be installed. */
const PROBE = `
import importlib.util, json, sys
del sys.path[0]
def has(name):
    try:
        return importlib.util.find_spec(name) is not None
    except ImportError:
        return False
print(json.dumps({"executable": sys.executable, "modules": [m for m in sys.argv[1:] if has(m)]}))
`;

async function probe(command: string, signal: AbortSignal | undefined): Promise<Python> {
  const wanted = new Set(ENTRIES.filter(isPeer).flatMap(({ needs }) => Object.keys(needs)));
  const line = await runProcess(command, ["-c", PROBE, ...wanted], { signal });
  const found: unknown = line.startsWith('{"executable"') && JSON.parse(line);
  const [executable, modules] = [fieldOf(found, "executable"), fieldOf(found, "modules")];
  if (typeof executable !== "string" || !Array.isArray(modules))
    throw new Error("it does not answer as Python does");
  return { command, executable, modules };
}

/** A Python that is given must run. Otherwise it is the first that does, if there is one. */
export async function findPython(
  given: string | undefined,
  signal: AbortSignal | undefined,
): Promise<Python | undefined> {
  for (const command of given ? [given] : USUAL_COMMANDS) {
    try {
      return await probe(command, signal);
    } catch (error) {
      signal?.throwIfAborted();
      if (!given) continue;
      throw new OptionError(
        "python",
        `cannot run ${quotePath(given)}: ${messageOf(error)}; ${optionText("python")} takes a program, such as .venv/bin/python`,
      );
    }
  }
  return undefined;
}

/** The command that adds what a peer lacks, or undefined if it lacks nothing. */
export function installCommand(
  { needs }: PeerEntry,
  python: Python | undefined,
): string | undefined {
  const lacking = Object.entries(needs).filter(([module]) => !python?.modules.includes(module));
  if (lacking.length === 0) return undefined;
  const command = python?.command ?? USUAL_COMMANDS[0]!;
  const program = /^[\w./\\:@+-]+$/.test(command) ? command : `"${command}"`;
  return `${program} -m pip install ${lacking.map(([, name]) => name).join(" ")}`;
}
