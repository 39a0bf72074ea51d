import { columnName, flag, integer, isRecord, number } from "../../core/options.js";
import { checkVectorInput } from "../../features/vector-input.js";
import { ensure, isFiniteArray, isTarget } from "../../registry/state-checks.js";
import type { LinearState } from "./linear-model.js";

/** Throws unless the state is that of a sound linear model for the task. */
export function checkLinearState<State extends LinearState>(
  given: unknown,
  task: State["target"]["task"],
): State {
  const state = given as State;
  const { target, form, convergence, deviations, standardErrors, degreesOfFreedom } = state;
  ensure(
    isRecord(state.options) &&
      flag.accepts(convergence.converged) &&
      integer(0).accepts(convergence.iterations),
    "options",
  );
  ensure(target.task === task && isTarget(target), "labels");
  const width = checkVectorInput(state.input);
  const classCount = target.task === "regression" ? 0 : target.classes.length;
  const outputs = classCount === 0 || form.mirror !== 0 ? 1 : classCount;
  ensure(
    (form.mirror === 0 || (Math.abs(form.mirror) === 1 && classCount === 2)) &&
      number({ above: 0 }).accepts(form.sharpness) &&
      flag.accepts(form.normalised) &&
      (classCount === 0
        ? state.rawPredictionCol === undefined
        : columnName.accepts(state.rawPredictionCol)),
    "outputs",
  );
  ensure(
    isFiniteArray(form.coefficients, outputs * width) &&
      isFiniteArray(form.intercepts, outputs) &&
      (form.variances === undefined ||
        (isFiniteArray(form.variances, outputs * width) &&
          form.variances.every((variance) => variance > 0))),
    "weights",
  );
  ensure(
    (state.means === undefined || isFiniteArray(state.means, width)) &&
      (deviations === undefined || isFiniteArray(deviations, width)) &&
      (standardErrors === undefined ||
        (standardErrors instanceof Float64Array &&
          standardErrors.length === outputs * (width + 1))) &&
      (degreesOfFreedom === undefined || integer(0).accepts(degreesOfFreedom)),
    "statistics",
  );
  return state;
}
