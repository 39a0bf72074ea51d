import { flag, isRecord, number, text } from "../core/options.js";
import type { PipelineState, StageState } from "../core/pipeline.js";
import type { Transformer } from "../core/stage.js";
import {
  CrossValidatorModel,
  type SearchState,
  TrainValidationSplitModel,
} from "../selection/tuned-model.js";
import { ensure } from "./state-checks.js";

type State = PipelineState & { readonly search: SearchState };

function checkSearch({ stages, search }: State): SearchState {
  const { metric, isLargerBetter, testRatio, candidates, warnings } = search;
  ensure(
    stages.length === 1 &&
      text.accepts(metric) &&
      flag.accepts(isLargerBetter) &&
      number({ min: 0 }).accepts(testRatio),
    "options",
  );
  ensure(
    candidates.every(
      ({ options, scores, share }) =>
        isRecord(options) &&
        scores instanceof Float64Array &&
        number({ min: 0, max: 1 }).accepts(share),
    ) && warnings.every(({ code, message }) => text.accepts(code) && text.accepts(message)),
    "results",
  );
  return search;
}

export function searchReaders(restore: (stage: StageState) => Transformer) {
  return {
    CrossValidatorModel: (state: State) =>
      new CrossValidatorModel(restore(state.stages[0]!), checkSearch(state)),
    TrainValidationSplitModel: (state: State) =>
      new TrainValidationSplitModel(restore(state.stages[0]!), checkSearch(state)),
  };
}
