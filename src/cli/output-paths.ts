import { stat } from "node:fs/promises";
import { extname } from "node:path";
import { OptionError } from "../core/errors.js";
import { quotePath } from "../core/wording.js";

export async function checkOutput(
  out: string,
  extensions: readonly string[],
  inputs: readonly string[],
): Promise<void> {
  if (!extensions.includes(extname(out).toLowerCase())) {
    const endings = extensions.filter(Boolean).join(" or ");
    throw new OptionError("out", `--out must end in ${endings}, not be ${quotePath(out)}`);
  }
  await checkNotAnInput(out, inputs);
}

export async function checkNotAnInput(out: string, inputs: readonly string[]): Promise<void> {
  const [target, ...sources] = await Promise.all(
    [out, ...inputs].map((path) => stat(path).catch(() => undefined)),
  );
  if (target && sources.some((source) => source?.ino === target.ino && source.dev === target.dev)) {
    throw new OptionError(
      "out",
      `--out ${quotePath(out)} would overwrite an input; choose another name`,
    );
  }
}
