import type { Column } from "../../core/frames/columns.js";
import { Frame } from "../../core/frames/frame.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Transformer } from "../../core/stages/stage.js";
import { mean } from "../../core/statistics.js";
import { freeName } from "../../core/wording.js";
import { partsOf } from "../../evaluation/explanations/parts.js";
import { targetOf } from "../../evaluation/predictions.js";
import { PCA } from "../../features/pca/pca.js";
import { PCAModel } from "../../features/pca/pca-model.js";
import type { Cohorts } from "../cohorts.js";
import { capNote, sampleNote } from "../format.js";
import { card, drawing, legend, type Section, section, sentences } from "../layout.js";
import { BLUE, line, ORANGE, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { isDrawable, sampleOf } from "../samples.js";
import { biplotCard } from "./biplot.js";

const TITLE = "Principal components";
const MIN_COLUMNS = 3;
const MAX_COLUMNS = 50;
const MAX_COMPONENTS = 20;
const FITTED_ROWS = 5000;
const DRAWN_ROWS = 1200;

/**
 * Standardises the values, with the mean in place of missing ones. Returns undefined if they do not
 * vary.
 */
function standardised(values: Float64Array | Float32Array): Column | undefined {
  const all = new Float64Array(values);
  const present = all.filter(isDrawable);
  const centre = mean(present);
  const deviation = Math.sqrt(mean(present.map((value) => (value - centre) ** 2)));
  if (!(deviation > 0) || present.every((value) => value === present[0])) return undefined;
  const scaled = all.map((value) => (isDrawable(value) ? (value - centre) / deviation : 0));
  return { kind: "number", values: scaled };
}

function varianceCard(pca: PCAModel): Markup {
  const rows = pca.varianceTable().head(MAX_COMPONENTS).toObjects();
  const bars = rows.map(({ share }, at) => ({ from: at + 0.65, to: at + 1.35, y: Number(share) }));
  const totals = rows.map(({ cumulative }, at) => ({ x: at + 1, y: Number(cumulative) }));
  const chart = drawing({
    height: "square",
    options: {
      x: {
        label: "Component",
        ticks: totals.map(({ x }) => x).filter((at) => rows.length <= 10 || at % 2),
      },
      y: { domain: [0, 1], tickFormat: "%" },
    },
    marks: [
      { kind: "rectY", data: bars, options: { x1: "from", x2: "to", y: "y", fill: BLUE } },
      line(totals, ORANGE),
      { kind: "dot", data: totals, options: { ...XY, fill: ORANGE } },
    ],
  });
  const keys = [
    { name: "own share", colour: BLUE },
    { name: "cumulative", colour: ORANGE },
  ];
  const note = sentences(
    "Each component's share of the variance.",
    capNote(rows.length, pca.k, "first", "components"),
  );
  return card("Variance explained", note, [chart, legend(keys)]);
}

async function cardsOf(
  pca: PCAModel,
  inputs: Frame,
  labels: Frame,
  cohorts: Cohorts,
  run: RunOptions,
) {
  const scores = (await pca.transform(inputs, run)).column(pca.state.outputCol);
  const canDraw = scores.kind === "vector" && pca.k > 1;
  return [varianceCard(pca), canDraw && biplotCard(pca, scores.values, cohorts, labels)];
}

/** Undefined unless the model has a PCA stage. */
export async function modelComponents(
  model: Transformer,
  training: Frame,
  cohorts: Cohorts,
  run: RunOptions,
): Promise<Section | undefined> {
  const { before } = partsOf(model)[0]!;
  const pca = before.find((step) => step instanceof PCAModel);
  if (!pca) return undefined;
  let rows = sampleOf(training, DRAWN_ROWS).select(
    ...model.inputs.map(({ name }) => name),
    targetOf(model).labelCol,
  );
  for (const step of before.slice(0, before.indexOf(pca))) rows = await step.transform(rows, run);
  const lead = "The model's own PCA stage, with a seeded sample of the training rows.";
  return section(TITLE, lead, await cardsOf(pca, rows, rows, cohorts, run), { size: "halves" });
}

/** `total` is the number of rows that `sample` was drawn from. */
export async function dataComponents(
  sample: Frame,
  total: number,
  cohorts: Cohorts,
  run: RunOptions,
): Promise<Section | undefined> {
  const rows = sampleOf(sample, FITTED_ROWS);
  const usable = rows.schema.flatMap(({ name, kind }) => {
    const column = kind === "number" && name !== cohorts.label && standardised(rows.numbers(name));
    return column ? [[name, column] as const] : [];
  });
  if (usable.length < MIN_COLUMNS || rows.rowCount <= MIN_COLUMNS) return undefined;
  const scaled = Frame.of(usable.slice(0, MAX_COLUMNS));
  const inputCols = scaled.columnNames;
  const k = Math.min(inputCols.length, rows.rowCount - 1, MAX_COMPONENTS);
  const recipe = new PCA({ inputCols, outputCol: freeName("components", inputCols), k });
  const pca = await recipe.fit(scaled, { ...run, device: "cpu" });
  const lead = sentences(
    "For specialists: the main directions in which the data varies.",
    `Of ${usable.length > MAX_COLUMNS ? "the first " : ""}${inputCols.length} numeric columns, standardised, with gaps at the mean.`,
    sampleNote(rows.rowCount, total, "row"),
  );
  // One seed and one count draw the same rows from both.
  const [inputs, labels] = [sampleOf(scaled, DRAWN_ROWS, 1), sampleOf(rows, DRAWN_ROWS, 1)];
  return section(TITLE, lead, await cardsOf(pca, inputs, labels, cohorts, run), { size: "halves" });
}
