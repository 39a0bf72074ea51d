import type { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Transformer } from "../../core/stages/stage.js";
import { labelledPredictions, predictionsOf } from "../predictions.js";
import { lastPart, type Per } from "./parts.js";

// Permutation importance and partial dependence both change one input and predict again.

/** An input that can be changed: a column, or some slots of a vector column. */
export interface Site {
  readonly column: string;
  readonly slots?: number[];
}

export interface Workbench {
  /** The part of the model that comes after the point where inputs are changed. */
  readonly model: Transformer;
  readonly frame: Frame;
  readonly sites: ReadonlyMap<string, Site>;
}

function sitesOf(model: Transformer, frame: Frame, per: Per): Map<string, Site> {
  const sites = new Map<string, Site>();
  for (const { name: column } of model.inputs) {
    const values = frame.column(column);
    if (values.kind !== "vector") sites.set(column, { column });
    for (const [slot, { name, source }] of values.kind === "vector" ? values.slots.entries() : []) {
      const alone = source !== undefined || model.inputs.length === 1 ? name : `${column}.${name}`;
      const given = per === "column" ? (source ?? alone) : alone;
      const key = (sites.get(given)?.column ?? column) === column ? given : `${column}.${given}`;
      if (!sites.has(key)) sites.set(key, { column, slots: [] });
      sites.get(key)!.slots!.push(slot);
    }
  }
  return sites;
}

/** By column, changes are made to the raw rows. By feature, they are made just before the learner. */
export async function workbenchFor(
  whole: Transformer,
  raw: Frame,
  per: Per,
  labelled: boolean,
  run: RunOptions,
): Promise<Workbench> {
  if (per === "column") return { model: whole, frame: raw, sites: sitesOf(whole, raw, per) };
  const { model } = lastPart(whole);
  const frame = await (labelled ? labelledPredictions : predictionsOf)(whole, raw, run);
  return { model, frame, sites: sitesOf(model.unadjusted, frame, per) };
}

/** Runs `work` on each item, and reports that as the progress instead of each prediction's. */
export async function withProgress<Item, Result>(
  items: readonly Item[],
  { onProgress, ...run }: RunOptions,
  work: (item: Item, run: RunOptions) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    results.push(await work(item, run));
    onProgress?.({ phase: "predict", completed: results.length, total: items.length });
  }
  return results;
}
