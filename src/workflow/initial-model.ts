import { open } from "node:fs/promises";
import { join } from "node:path";
import { OptionError } from "../core/errors.js";
import { isScalar } from "../core/frames/columns.js";
import { optionText } from "../core/option-text.js";
import { labelInputs } from "../core/stages/pipeline.js";
import { Transformer } from "../core/stages/stage.js";
import { taskOf } from "../core/tasks/tasks.js";
import { quote } from "../core/wording.js";
import { requestOf } from "../data/read.js";
import type { Request } from "../data/request.js";
import { hasMagic } from "../formats/container.js";
import { importModel } from "../formats/import/import.js";
import { load } from "../formats/model-file.js";
import { looksLikeOnnx } from "../formats/onnx/outline.js";
import { initialTrees } from "../models/trees/initial-model.js";
import { checkRoles, type Settings } from "./train-options.js";

// With the option init, the earlier model decides which columns are read, and how.

async function isOurs(path: string): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  if (!file) return false;
  const start = await file
    .read({ length: 16 })
    .catch(() => undefined)
    .finally(() => file.close());
  return start !== undefined && (hasMagic(start.buffer) || looksLikeOnnx(start.buffer));
}

/** Takes one of our files, a folder that `train` wrote, or another program's model. */
async function loadAnyModel(path: string): Promise<Transformer> {
  for (const own of [path, join(path, "model.firesteel")]) if (await isOurs(own)) return load(own);
  return importModel(path);
}

/** Loads the model that `init` names, and fills in the settings that follow from it. */
export async function withInitialModel(settings: Settings): Promise<Settings> {
  if (settings.init === undefined) return settings;
  const init =
    settings.init instanceof Transformer ? settings.init : await loadAnyModel(settings.init);
  const { target } = initialTrees(init);
  const fixed = (["drop", "include", "categorical", "numeric", "text"] as const).find(
    (name) => settings[name].length > 0,
  );
  if (fixed)
    throw new OptionError(
      fixed,
      `${optionText(fixed)} has no effect with ${optionText("init")}, whose model decides the features`,
    );
  const { name } = taskOf(target);
  const [, other] = labelInputs(init);
  const inherited = {
    offset: target.offset?.column,
    ...(name === "ranking" && { task: name, group: other?.name }),
    ...(name === "survival" && { task: name, event: other?.name }),
    // The later class is the default, and naming it would hide the error about other classes.
    ...(target.task === "classification" &&
      target.positiveClass !== target.classes[1] && { positive: target.positiveClass }),
  };
  const result = checkRoles({ ...inherited, ...settings, init });
  const taken = [result.label, result.event].find((column) =>
    initialFeatures(result)!.includes(column!),
  );
  if (taken === undefined) return result;
  throw new OptionError(
    "init",
    `the model of ${optionText("init")} takes ${quote(taken)} as a feature, so it cannot be what is predicted`,
  );
}

/** The raw columns that the initial model learnt from, if there is one. */
export function initialFeatures({ init }: Settings): string[] | undefined {
  if (!(init instanceof Transformer)) return undefined;
  return init.inputs.map(({ name }) => name).filter((name) => name !== init.target?.offset?.column);
}

/** The request, changed to read the initial model's columns as it was trained on them. */
export function forInitialModel<Own extends Request>(request: Own, { init, label }: Settings): Own {
  if (!(init instanceof Transformer)) return request;
  const { kinds, widths, vocabularies, indexed, source, trained } = requestOf({ model: init });
  const features = init.inputs.filter(isScalar).map(({ name }) => name);
  // An imported model does not know what kind of column its label was.
  const known = [...kinds].filter(([name]) => features.includes(name));
  return {
    ...request,
    required: [...request.required, ...features],
    kinds: new Map([...request.kinds, ...known]),
    indexed: indexed && { ...indexed, label },
    widths,
    vocabularies,
    source,
    trained,
  };
}
