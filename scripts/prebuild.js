// Puts this platform's addon among those that the package carries.
import { copyFileSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { buildAddon, prebuiltFolder } from "./addon.js";
import { root } from "./compiler.js";

const built = await buildAddon(join(root, "build"));
mkdirSync(prebuiltFolder, { recursive: true });
for (const name of readdirSync(prebuiltFolder)) {
  if (name.includes(`-${process.platform}-${process.arch}-`)) rmSync(join(prebuiltFolder, name));
}
copyFileSync(built, join(prebuiltFolder, basename(built)));
