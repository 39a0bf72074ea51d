import { optionText } from "../../core/option-text.js";
import { Adjusted } from "../adjusted.js";
import type { PlanPart } from "./part.js";

// The parts that adjust a fitted pipeline by its out-of-fold predictions.

const build: PlanPart["build"] = (draft, settings) =>
  draft.aroundPipeline.push((pipeline) => new Adjusted(pipeline, settings));

const needsAllRows = (option: string) => (flag: string) =>
  `${optionText(option)} needs all the rows in one process, so it cannot go with ${flag}, except in a search (${optionText("folds")}), where every rank holds them`;

const onlyForClasses = (flag: string) =>
  `${optionText("calibrate")} is for the probabilities of classes, so it cannot go with ${flag}`;

export const CALIBRATE: PlanPart = {
  option: "calibrate",
  flag: optionText("calibrate"),
  isAsked: ({ calibrate }) => Boolean(calibrate),
  traits: ["calibrated"],
  refuses: {
    ranking: onlyForClasses,
    survival: onlyForClasses,
    numbers: () =>
      `${optionText("calibrate")} is for the probabilities of classes, but the task is regression; use ${optionText("interval", 0.9)} or, if the label holds classes, ${optionText("task", "classification")}`,
    dividedRows: needsAllRows("calibrate"),
  },
  build,
};

export const INTERVAL: PlanPart = {
  option: "interval",
  flag: optionText("interval"),
  isAsked: ({ interval }) => interval !== undefined,
  refuses: {
    classes: () =>
      `${optionText("interval")} is for regression, but the task is classification; use ${optionText("calibrate")} or, if the label is an amount, ${optionText("task", "regression")}`,
    calibrated: (flag) =>
      `${optionText("interval")} is for regression and ${flag} for classes, so give only one`,
    ranking: (flag) =>
      `${optionText("interval")} cannot go with ${flag}, whose scores only order the rows`,
    survival: (flag) =>
      `${optionText("interval")} cannot go with ${flag}, where censored rows have no error to measure; use ${optionText("horizon")}`,
    dividedRows: needsAllRows("interval"),
  },
  build,
};

/** Ranks divide the rows, unless there is a search, whose trials they divide instead. */
export const DIVIDED_ROWS: PlanPart = {
  option: "distributed",
  flag: optionText("distributed"),
  isAsked: ({ distributed, grid, folds }) => Boolean(distributed) && !grid && !folds,
  traits: ["dividedRows"],
};
