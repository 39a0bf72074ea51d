import type { Vocabulary } from "../core/frames/levels.js";
import { isRecord } from "../core/options.js";
import type { PipelineState } from "../core/stages/pipeline.js";
import type { ReadingRules } from "../core/stages/reading-rules.js";
import type { Transformer } from "../core/stages/stage.js";

/** What a model remembers of how its training rows were read. */
export interface Training {
  readonly source?: PipelineState["source"];
  readonly reading: ReadingRules;
  readonly vocabularies: ReadonlyMap<string, Vocabulary>;
}

function vocabulariesIn(stage: Transformer): Transformer["vocabularies"] {
  const own = stage.vocabularies;
  return own.length > 0 ? own : stage.children.flatMap(vocabulariesIn);
}

export function trainingOf(model: Transformer): Training {
  const { source, reading = {} }: Partial<PipelineState> = isRecord(model.state) ? model.state : {};
  const vocabularies = new Map<string, Vocabulary>();
  // Stages may each keep only a column's commoner levels.
  for (const found of vocabulariesIn(model))
    if (found.levels.length > (vocabularies.get(found.name)?.levels.length ?? 0))
      vocabularies.set(found.name, found);
  const { target } = model;
  if (target?.task === "classification" && typeof target.classes[0] === "string")
    vocabularies.set(target.labelCol, { levels: target.classes.map(String) });
  return { source, reading, vocabularies };
}
