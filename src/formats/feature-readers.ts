import { VERDICTS } from "../compute/matrices.js";
import { columnName, flag, integer, number } from "../core/options.js";
import { Bucketizer, type BucketizerState } from "../features/bucketizer.js";
import { DateParts, type DatePartsOptions } from "../features/date-parts.js";
import { FeaturePrunerModel, type FeaturePrunerState } from "../features/feature-pruner.js";
import { ImputerModel, type ImputerState } from "../features/imputer.js";
import { IndexToString, type IndexToStringOptions } from "../features/index-to-string.js";
import { invalidPolicy } from "../features/indices.js";
import { MinMaxScalerModel, type MinMaxScalerState } from "../features/min-max-scaler.js";
import { Normalizer, type NormalizerState } from "../features/normalizer.js";
import { OneHotEncoderModel, type OneHotState } from "../features/one-hot-encoder.js";
import { layoutOptions, type OneHotLayout } from "../features/one-hot-layout.js";
import { PCAModel, type PCAState } from "../features/pca/pca-model.js";
import { type RollingState, RollingStatistics } from "../features/rolling-statistics.js";
import { RandomOverSampler, RandomUnderSampler, type SamplerState } from "../features/samplers.js";
import type { ScalerState } from "../features/scaler-model.js";
import { StandardScalerModel, type StandardScalerState } from "../features/standard-scaler.js";
import { StringIndexerModel, type StringIndexerState } from "../features/string-indexer.js";
import { IDFModel, type IDFState } from "../features/text/idf.js";
import { VectorAssembler, type VectorAssemblerState } from "../features/vector-assembler.js";
import {
  areNames,
  areSources,
  checkVectorInput,
  ensure,
  isFiniteArray,
  isIndexArray,
  isScalarField,
  isVocabulary,
} from "./state-checks.js";

function checkScaler({ input, outputCol }: ScalerState, statistics: readonly Float64Array[]): void {
  const width = checkVectorInput(input);
  ensure(
    columnName.accepts(outputCol) && statistics.every((values) => isFiniteArray(values, width)),
    "statistics",
  );
}

function isLayout(layout: OneHotLayout): boolean {
  const { source, levels, width, slotOfLevel, otherSlot, missingSlot } = layout;
  return (
    isScalarField(layout) &&
    isVocabulary(layout) &&
    columnName.accepts(source) &&
    integer(0, levels.length + 1).accepts(width) &&
    isIndexArray(slotOfLevel, levels.length, -1, width) &&
    [otherSlot, missingSlot].every(integer(-1, width - 1).accepts)
  );
}

const sameNames = (fields: readonly { name: string }[], names: readonly string[]) =>
  fields.length === names.length && fields.every(({ name }, index) => name === names[index]);

/** How to check each feature stage's state and rebuild it. A stage's constructor checks its options. */
export const FEATURE_READERS = {
  DateParts: (state: DatePartsOptions) => new DateParts(state),

  RandomOverSampler: (state: SamplerState) => new RandomOverSampler(state),

  RandomUnderSampler: (state: SamplerState) => new RandomUnderSampler(state),

  IndexToString: (state: IndexToStringOptions) => new IndexToString(state),

  StringIndexerModel(state: StringIndexerState) {
    const { columns, handleInvalid } = state;
    ensure(
      columns.length > 0 && columns.every(isScalarField) && columns.every(isVocabulary),
      "levels",
    );
    ensure(
      invalidPolicy.accepts(handleInvalid) && areNames(columns.map(({ outputCol }) => outputCol)),
      "options",
    );
    return new StringIndexerModel(state);
  },

  OneHotEncoderModel(state: OneHotState) {
    const { vectors, handleInvalid } = state;
    ensure(
      vectors.length > 0 &&
        vectors.every(
          ({ columns }) => columns.every(isLayout) && columns.some(({ width }) => width > 0),
        ),
      "levels",
    );
    ensure(
      layoutOptions.handleInvalid.type.accepts(handleInvalid) &&
        areNames(vectors.map(({ outputCol }) => outputCol)),
      "options",
    );
    return new OneHotEncoderModel(state);
  },

  VectorAssembler({ options, sources }: VectorAssemblerState) {
    ensure(
      sources === undefined || (areSources(sources) && sameNames(sources, options.inputCols)),
      "columns",
    );
    return new VectorAssembler(options, sources);
  },

  StandardScalerModel(state: StandardScalerState) {
    checkScaler(state, [state.mean, state.std]);
    ensure([state.withMean, state.withStd].every(flag.accepts), "options");
    return new StandardScalerModel(state);
  },

  MinMaxScalerModel(state: MinMaxScalerState) {
    checkScaler(state, [state.originalMin, state.originalMax]);
    ensure([state.min, state.max].every(Number.isFinite), "options");
    return new MinMaxScalerModel(state);
  },

  IDFModel(state: IDFState) {
    checkScaler(state, [state.idf, state.docFreq]);
    ensure(integer(1).accepts(state.numDocs), "statistics");
    return new IDFModel(state);
  },

  Normalizer({ options: saved, sources }: NormalizerState) {
    const options = { ...saved, p: saved.p === 0 ? Infinity : saved.p };
    const names = new Normalizer(options).inputs.map(({ name }) => name);
    ensure(sources === undefined || (areSources(sources) && sameNames(sources, names)), "columns");
    return new Normalizer(options, sources);
  },

  ImputerModel(state: ImputerState) {
    const { columns, outputCols, joined, missingValue = 0 } = state;
    ensure(
      areSources(columns) &&
        columns.every(isScalarField) &&
        columns.every(
          ({ surrogate, indicated }) => Number.isFinite(surrogate) && flag.accepts(indicated),
        ),
      "columns",
    );
    ensure(
      flag.accepts(joined) &&
        areNames(outputCols) &&
        outputCols.length === (joined ? 1 : columns.length) &&
        Number.isFinite(missingValue),
      "options",
    );
    return new ImputerModel(state);
  },

  Bucketizer(state: BucketizerState) {
    ensure(areSources(state.columns) && state.columns.every(isScalarField), "columns");
    return Bucketizer.from(state);
  },

  RollingStatistics({ options, fields }: RollingState) {
    const names = new RollingStatistics(options).inputs.map(({ name }) => name);
    ensure(
      fields === undefined || (fields.every(isScalarField) && sameNames(fields, names)),
      "columns",
    );
    return new RollingStatistics(options, fields);
  },

  FeaturePrunerModel(state: FeaturePrunerState) {
    const { input, outputCol, verdicts } = state;
    const width = checkVectorInput(input);
    ensure(
      columnName.accepts(outputCol) &&
        isIndexArray(verdicts, width, VERDICTS.combination, width) &&
        verdicts.includes(VERDICTS.kept),
      "features",
    );
    return new FeaturePrunerModel(state);
  },

  PCAModel(state: PCAState) {
    const { mean, components, variances, totalVariance } = state;
    const width = checkVectorInput(state.input);
    ensure(columnName.accepts(state.outputCol) && flag.accepts(state.converged), "options");
    ensure(
      integer(1, width).accepts(variances.length) &&
        isFiniteArray(variances, variances.length) &&
        isFiniteArray(mean, width) &&
        isFiniteArray(components, width * variances.length) &&
        number({ above: 0 }).accepts(totalVariance),
      "components",
    );
    return new PCAModel(state);
  },
};
