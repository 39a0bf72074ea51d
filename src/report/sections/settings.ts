import { grouped } from "../../core/wording.js";
import { blendText } from "../blend.js";
import { amount, optionsText } from "../format.js";
import { type Section, section, table, wideCard } from "../layout.js";
import { modelName } from "../model-names.js";
import type { TrainSummary } from "../summary.js";

/** A blend has no one length of fit. */
function lengthRows({ blend, layers, fitCount, rounds, converged }: TrainSummary): string[][] {
  if (blend) return [];
  if (layers && fitCount)
    return [
      ["Fits averaged", grouped(fitCount)],
      ["Epochs", `${fitCount > 1 ? "up to " : ""}${grouped(rounds)}`],
    ];
  if (converged === null) return [["Trees or rounds", grouped(rounds)]];
  return [["Iterations", `${grouped(rounds)}, ${converged ? "converged" : "not converged"}`]];
}

export function settingsSection(summary: TrainSummary): Section | undefined {
  const { model, blend, options, transform, layers, device, seconds } = summary;
  const rows = [
    ["Model", blend ? blendText(blend) : modelName(model)],
    [blend ? "Options of the blend" : "Options", optionsText(options)],
    ["Label transform", transform],
    ["Calibration", summary.calibration],
    ["Interval level", summary.interval?.toString()],
    ["Layers", layers?.join(" → ")],
    ...lengthRows(summary),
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
