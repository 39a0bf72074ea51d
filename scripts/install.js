// The package's install script.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { buildAddon, fittingPrebuilt, recordDigest } from "./addon.js";
import { root } from "./compiler.js";

// npm's scratch clone for an install from git is only packed, and its build thrown away.
const onlyPacked = process.env._PACOTE_NO_PREPARE_ && existsSync(join(root, "src"));

try {
  recordDigest();
  if (!onlyPacked && !fittingPrebuilt()) await buildAddon(join(root, "build"));
} catch (error) {
  const cause = error instanceof Error ? error.message : String(error);
  console.error(`firesteel: the native addon could not be built: ${cause}`);
  process.exitCode = 1;
}
