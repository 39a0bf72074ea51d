import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { flagName } from "../core/option-text.js";
import type { OptionSpec } from "../core/options.js";

/**
 * Adds a flag that may stand alone, or take one of a few words. Commander would take any argument
 * after it for its value, even the path of the data.
 */
export function addOptionalValueFlag(
  command: Command,
  name: string,
  placeholder: string,
  { type, summary }: OptionSpec,
): Command {
  const flag = flagName(name);
  // A word that names no file is a mistaken value, which the option's own check explains best.
  const isValue = (next = "") =>
    type.accepts(type.parse(next)) || (/^[a-z]+$/i.test(next) && !existsSync(next));
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (args) =>
    parseOptions(
      args.map((arg, at) => (arg === flag && !isValue(args[at + 1]) ? `${flag}=true` : arg)),
    );
  return command.addOption(new Option(`${flag} [${placeholder}]`, summary).argParser(type.parse));
}
