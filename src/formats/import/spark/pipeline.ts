import { join } from "node:path";
import { FiresteelError, ModelFileError, messageOf, OptionError } from "../../../core/errors.js";
import { PipelineModel } from "../../../core/stages/pipeline.js";
import { listOf, quote } from "../../../core/wording.js";
import { withRecordReader } from "../../../data/formats/parquet/records.js";
import { MAX_STAGE_DEPTH } from "../../file-limits.js";
import { damaged, unsupported } from "../fields.js";
import { importOptions, noEffect, type Settings } from "../options.js";
import { Assembly } from "./assembly.js";
import { FEATURE_STAGES } from "./feature-stages.js";
import { namesIn, SavedStage } from "./saved-stage.js";
import { TEXT_STAGES } from "./text-stages.js";
import { TREE_MODELS } from "./tree-models.js";
import { WEIGHTED_MODELS } from "./weighted-models.js";

const IMPORTERS = new Map(
  Object.entries({ ...FEATURE_STAGES, ...TEXT_STAGES, ...WEIGHTED_MODELS, ...TREE_MODELS }),
);
const SEARCHES = ["CrossValidatorModel", "TrainValidationSplitModel"];

const WHY_UNUSED = {
  features: "the pipeline makes its own features",
  libsvm: "the model reads columns by name",
  label: "the model predicts nothing",
  classes: "the model has no classes, or indexes its own",
  integers: "the pipeline has no Imputer",
} as const;

/** The stages in the order in which they run, from within pipelines and searches. */
async function flatten(saved: SavedStage, depth = 1): Promise<SavedStage[]> {
  if (depth > MAX_STAGE_DEPTH) throw unsupported(`nesting over ${MAX_STAGE_DEPTH} deep`);
  if (SEARCHES.includes(saved.type)) return flatten(await saved.child("bestModel"), depth + 1);
  if (saved.type !== "PipelineModel") return [saved];
  const names = await namesIn(join(saved.folder, "stages"));
  const stages: SavedStage[] = [];
  for (const [at, id] of saved.params.texts("stageUids").entries()) {
    const name = names.find((folderName) => folderName.replace(/^0+(?=\d)/, "") === `${at}_${id}`);
    if (!name) throw damaged(`the folder of its stage ${at}, ${quote(id)}, is missing`);
    stages.push(...(await flatten(await saved.child("stages", name), depth + 1)));
  }
  return stages;
}

function checkSupported(stages: readonly SavedStage[]): void {
  if (stages.length === 0) throw unsupported("a pipeline of no stages");
  const types = [...new Set(stages.map(({ type }) => type))].filter((type) => !IMPORTERS.has(type));
  if (types.length === 0) return;
  const known = ["PipelineModel", ...SEARCHES, ...IMPORTERS.keys()];
  const fitted = (type: string) =>
    `${type.replace(/Classifier$/, "Classification").replace(/Regressor$/, "Regression")}Model`;
  if (types.every((type) => known.includes(fitted(type))))
    throw new ModelFileError(
      `${listOf(types)} was saved before it was fitted; save what fit returns`,
    );
  throw new ModelFileError(
    `Spark's ${types.length > 1 ? "stages" : "stage"} ${listOf(types, 20)} ${types.length > 1 ? "are" : "is"} not supported`,
  );
}

/** Our own stages refuse what they cannot do, such as a pattern, in their own words. */
function blame(saved: SavedStage, error: unknown): unknown {
  if (error instanceof TypeError) return damaged(`in ${saved.type}, ${messageOf(error)}`);
  const isOfStage =
    error instanceof FiresteelError &&
    ["invalid-option", "invalid-data", "missing-column"].includes(error.code) &&
    !(error instanceof OptionError && Object.hasOwn(importOptions, error.option));
  return isOfStage
    ? new ModelFileError(`its ${saved.type} cannot be used: ${error.message}`)
    : error;
}

export function importSpark(folder: string, settings: Settings): Promise<PipelineModel> {
  return withRecordReader({ signal: settings.signal }, async (read) => {
    const stages = await flatten(await SavedStage.open(folder, read));
    checkSupported(stages);
    const assembly = new Assembly(settings);
    for (const saved of stages) {
      try {
        await IMPORTERS.get(saved.type)!(saved, assembly);
      } catch (error) {
        throw blame(saved, error);
      }
    }
    for (const [option, why] of Object.entries(WHY_UNUSED) as [keyof Settings, string][])
      if (settings[option] && !assembly.used.has(option)) throw noEffect(option, why);
    const stray = settings.integers?.find((name) => !assembly.has(name));
    if (stray) throw noEffect("integers", `the pipeline reads no column ${quote(stray)}`);
    return new PipelineModel(assembly.stages);
  });
}
