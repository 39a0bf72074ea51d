import assert from "node:assert/strict";
import { test } from "node:test";
import {
  AdaBoostClassifier,
  DateParts,
  GBTClassifier,
  GBTRegressor,
  Pipeline,
  RandomForestClassifier,
  RandomForestRegressor,
} from "firesteel";
import { parseOptions } from "#internal/core/options.js";
import {
  gbtClassifierOptions,
  gbtRegressorOptions,
} from "#internal/models/trees/boosting-options.js";
import {
  adaBoostOptions,
  forestClassifierOptions,
  forestRegressorOptions,
} from "#internal/models/trees/tree-options.js";

test("an unknown option suggests the nearest", () => {
  assert.throws(() => new GBTClassifier({ maxiters: 5 }), {
    name: "OptionError",
    option: "maxiters",
    message: 'GBTClassifier has no option "maxiters"; did you mean "maxIter"?',
  });
});

test("a bad value names the owner, the option, what is allowed and what was given", () => {
  assert.throws(() => new GBTRegressor({ stepSize: 0 }), {
    message: "GBTRegressor: stepSize must be a number above 0 and at most 1, not 0",
  });
  assert.throws(() => new DateParts({}), /needs the option inputCols/);
  assert.throws(() => new Pipeline([{}]), { option: "stages" });
  assert.throws(
    () => new GBTRegressor({ quantile: 0.9 }),
    /no effect unless lossType is "quantile"/,
  );
});

test("every default is valid, and every option refuses nonsense", () => {
  for (const [Stage, specs] of [
    [GBTClassifier, gbtClassifierOptions],
    [GBTRegressor, gbtRegressorOptions],
    [RandomForestClassifier, forestClassifierOptions],
    [RandomForestRegressor, forestRegressorOptions],
    [AdaBoostClassifier, adaBoostOptions],
  ]) {
    for (const [option, spec] of Object.entries(specs)) {
      // AdaBoost's default rate depends on its algorithm.
      if (spec !== adaBoostOptions.stepSize)
        assert.equal(new Stage().options[option], spec.default);
      const nonsense = [
        { a: option === "classWeight" ? -2 : 2 },
        ...(option === "positiveClass" ? [] : [Number.NaN, Infinity, -1, ""]),
      ];
      for (const value of nonsense) assert.throws(() => new Stage({ [option]: value }), { option });
    }
  }
});

test("text is read by each option's declared type", () => {
  const parse = (given) => parseOptions("GBTRegressor", gbtRegressorOptions, given);
  assert.deepEqual(
    parse({ maxIter: "1e2", labelCol: "7", featureSubsetStrategy: "0.5", seed: "" }),
    {
      maxIter: 100,
      labelCol: "7",
      featureSubsetStrategy: 0.5,
      seed: "",
    },
  );
  assert.equal(parse({ featureSubsetStrategy: "sqrt" }).featureSubsetStrategy, "sqrt");
});
