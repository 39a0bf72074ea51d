import { grouped } from "../../core/wording.js";
import { amount, optionsText } from "../format.js";
import { type Section, section, table, wideCard } from "../layout.js";
import { modelName } from "../model-names.js";
import type { TrainSummary } from "../summary.js";

export function settingsSection(summary: TrainSummary): Section | undefined {
  const { model, options, transform, layers, rounds, converged, device, seconds } = summary;
  const ending = converged === null ? "" : converged ? ", converged" : ", not converged";
  const rows = [
    ["Model", modelName(model)],
    ["Options", optionsText(options)],
    ["Label transform", transform],
    ["Calibration", summary.calibration],
    ["Interval level", summary.interval?.toString()],
    ["Layers", layers?.join(" → ")],
    [converged === null ? "Trees or rounds" : "Iterations", grouped(rounds) + ending],
    ["Device", device.toUpperCase()],
    [
      "Seconds",
      seconds.read !== null && seconds.fit !== null
        ? `${amount(seconds.read)} to read, ${amount(seconds.fit)} to fit`
        : null,
    ],
  ].filter(([, value]) => value);
  return section("The run", "", [
    wideCard(
      "Settings",
      "metrics.json has every figure in full.",
      table(["Setting", "Value"], rows, [0, 1]),
    ),
  ]);
}
