import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const executablePath =
  process.env.CHROMIUM ||
  ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
    .find(existsSync);

export const noBrowser = !executablePath && "no Chromium was found; install it, or set CHROMIUM";
