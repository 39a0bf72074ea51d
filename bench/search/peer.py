"""Answers each line of JSON on stdin with one timed search, which ends by refitting its winner.

Usage: python -m bench.search.peer ENGINE FOLDER THREADS
"""

import json
import math
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

from bench.peer import categorical, load
from bench.worker import Answer, serve, spark_session

engine, folder, threads = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
folds = np.fromfile(folder / "folds.bin", np.int32)
splits = [
    (np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in np.unique(folds)
]


def timed(version: str, search: Answer) -> Answer:
    def answer(request: dict) -> dict:
        started = time.perf_counter()
        result = search(request)
        return {"seconds": time.perf_counter() - started, "version": version, **result}

    return answer


def scikit_learn() -> Answer:
    import sklearn
    from joblib import parallel_config
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.model_selection import GridSearchCV

    class ColumnForest(RandomForestRegressor):
        """It fits fastest on columns, but a fold is cut out by rows."""

        def fit(self, matrix: np.ndarray, labels: np.ndarray) -> RandomForestRegressor:
            return super().fit(np.asfortranarray(matrix), labels)

    matrix, labels = load(folder, json.loads((folder / "table.json").read_text()), "train")
    labels = labels.astype(np.float64)
    names = {"numTrees": "n_estimators", "maxDepth": "max_depth"}

    def search(request: dict) -> dict:
        forest = ColumnForest(
            max_features=math.ceil(matrix.shape[1] / 3), random_state=request["fixed"]["seed"]
        )
        grid = {names[name]: values for name, values in request["grid"].items()}
        scoring = {"mae": "neg_mean_absolute_error"}[request["metric"]]
        tuner = GridSearchCV(forest, grid, scoring=scoring, cv=splits, n_jobs=threads, refit=False)
        # Trees grow without the interpreter's lock, and threads need no copy of the table.
        with parallel_config("threading"):
            tuner.fit(matrix, labels)
        # GridSearchCV's own refit would have only one thread.
        forest.set_params(**tuner.best_params_, n_jobs=threads).fit(matrix, labels)
        best = {name: tuner.best_params_[names[name]] for name in request["grid"]}
        return {"best": best, "score": -tuner.best_score_}

    return timed(sklearn.__version__, search)


def light_gbm() -> Answer:
    import lightgbm

    table = json.loads((folder / "table.json").read_text())
    matrix, labels = load(folder, table, "train")

    def search(request: dict) -> dict:
        grid, metric = request["grid"], request["metric"]
        fixed = {"objective": "regression", "metric": metric, "num_threads": threads, "verbose": -1}
        # Binned once, for every fold and candidate.
        data = lightgbm.Dataset(
            matrix, labels, categorical_feature=categorical(table), params=fixed
        ).construct()
        trials = []
        for leaves, rate in product(grid["numLeaves"], grid["stepSize"]):
            options = {**fixed, "num_leaves": leaves, "learning_rate": rate}
            curves = lightgbm.cv(options, data, max(grid["maxIter"]), folds=splits)
            # Fewer rounds are read off the curve of the most.
            curve = curves[f"valid {metric}-mean"]
            trials += [(curve[rounds - 1], leaves, rate, rounds) for rounds in grid["maxIter"]]
        score, leaves, rate, rounds = min(trials)
        lightgbm.train({**fixed, "num_leaves": leaves, "learning_rate": rate}, data, rounds)
        return {"best": {"numLeaves": leaves, "stepSize": rate, "maxIter": rounds}, "score": score}

    return timed(lightgbm.__version__, search)


def spark() -> Answer:
    import pyspark
    from pyspark.ml import Pipeline, classification
    from pyspark.ml.evaluation import BinaryClassificationEvaluator
    from pyspark.ml.feature import StandardScaler, StringIndexer, VectorAssembler
    from pyspark.ml.tuning import CrossValidator, ParamGridBuilder

    session = spark_session(threads)
    # On so few rows, more partitions only add tasks; the threads go to candidates instead.
    session.conf.set("spark.sql.shuffle.partitions", "1")
    session.conf.set("spark.sql.adaptive.enabled", "false")
    raw = json.loads((folder / "raw.json").read_text())
    columns = {**raw["columns"], "fold": folds.tolist()}
    for name in [*raw["numbers"], "label"]:
        columns[name] = [float(value) for value in columns[name]]
    rows = session.sparkContext.parallelize(list(zip(*columns.values(), strict=True)), 1)
    # Without the checkpoint, every task would carry a copy of the rows.
    data = rows.toDF(list(columns)).localCheckpoint().cache()
    data.count()
    indices = [f"{name}Index" for name in raw["categories"]]
    stages = [
        StringIndexer(inputCols=raw["categories"], outputCols=indices),
        VectorAssembler(inputCols=raw["numbers"], outputCol="numbers"),
        StandardScaler(inputCol="numbers", outputCol="scaled", withMean=True),
        VectorAssembler(inputCols=[*indices, "scaled"], outputCol="features"),
    ]

    def search(request: dict) -> dict:
        learner = getattr(classification, request["learner"])(**request["fixed"])
        builder = ParamGridBuilder()
        for name, values in request["grid"].items():
            builder.addGrid(learner.getParam(name), values)
        candidates = builder.build()
        # A tree's raw prediction is a count of rows, which would rank large leaves first.
        ranking = "probability" if learner.hasParam("probabilityCol") else "rawPrediction"
        model = CrossValidator(
            estimator=Pipeline(stages=[*stages, learner]),
            estimatorParamMaps=candidates,
            evaluator=BinaryClassificationEvaluator(
                rawPredictionCol=ranking, metricName=request["metric"]
            ),
            numFolds=len(splits),
            foldCol="fold",
            parallelism=threads,
        ).fit(data)
        winner = candidates[np.argmax(model.avgMetrics)]
        best = {option.name: value for option, value in winner.items()}
        return {"best": best, "score": max(model.avgMetrics)}

    return timed(pyspark.__version__, search)


serve({"scikit-learn": scikit_learn, "LightGBM": light_gbm, "Spark": spark}[engine]())
