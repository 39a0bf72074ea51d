"""Answers each line of JSON on stdin with one timed fit and prediction, or with the last's scores.

A fit leaves its predictions for the test rows in predictions.bin.
Usage: python -m bench.forest.peer ENGINE FOLDER THREADS
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from bench.peer import load
from bench.score import score
from bench.worker import Answer, serve, spark_session

engine, folder, threads = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
table = json.loads((folder / "table.json").read_text())


def scorer() -> Answer:
    return lambda _request: score(folder)


def scikit_learn() -> Answer:
    import sklearn
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    classifies = table["task"] == "classification"
    training, labels = load(folder, table, "train")
    test, _ = load(folder, table, "test")
    labels = labels.astype(np.int64 if classifies else np.float64)
    # It fits fastest on columns and predicts fastest on rows, and converts none of these.
    if "sparseWidth" in table:
        training = training.tocsc()
    else:
        training = np.asfortranarray(training)

    def fit(request: dict) -> dict:
        model = (RandomForestClassifier if classifies else RandomForestRegressor)(
            n_estimators=request["numTrees"],
            max_depth=request.get("maxDepth"),
            max_features=request["featuresPerNode"],
            random_state=request["seed"],
            n_jobs=threads,
        )
        started = time.perf_counter()
        model.fit(training, labels)
        seconds = time.perf_counter() - started
        # On few rows its threads cost more than they save, so it is given the better time.
        times = []
        for jobs in (1, threads):
            model.n_jobs = jobs
            started = time.perf_counter()
            predictions = model.predict_proba(test)[:, 1] if classifies else model.predict(test)
            times.append(time.perf_counter() - started)
        predictions.tofile(folder / "predictions.bin")
        return {
            "version": sklearn.__version__,
            "fit": seconds,
            "predict": min(times),
            "nodes": sum(tree.tree_.node_count for tree in model.estimators_),
        }

    return fit


def spark() -> Answer:
    """For regression on a dense table."""
    import pyspark
    from pyspark.ml.linalg import DenseVector
    from pyspark.ml.regression import RandomForestRegressor
    from pyspark.sql import DataFrame

    session = spark_session(threads)
    # This is how StringIndexer and VectorAssembler declare which features are categories.
    attributes: dict[str, list[dict]] = {"numeric": [], "nominal": []}
    for index, column in enumerate(table["columns"]):
        if "levels" in column:
            attributes["nominal"].append({"idx": index, "vals": column["levels"]})
        else:
            attributes["numeric"].append({"idx": index})
    metadata = {"ml_attr": {"attrs": attributes, "num_attrs": len(table["columns"])}}

    def cached(part: str) -> DataFrame:
        matrix, labels = load(folder, table, part)
        records = list(zip(labels.tolist(), map(DenseVector, matrix), strict=True))
        # One partition for each thread, in the order of the rows.
        rows = session.sparkContext.parallelize(records, threads)
        # Without the checkpoint, every task would carry a copy of its partition's records.
        data = rows.toDF(["label", "features"]).localCheckpoint()
        data = data.withMetadata("features", metadata).cache()
        data.count()
        return data

    training, test = cached("train"), cached("test")

    def fit(request: dict) -> dict:
        names = ("numTrees", "maxDepth", "maxBins", "featureSubsetStrategy", "seed")
        # These two save it passes over the rows, and walks down the trees.
        learner = RandomForestRegressor(
            maxMemoryInMB=1024, cacheNodeIds=True, **{name: request[name] for name in names}
        )
        started = time.perf_counter()
        model = learner.fit(training)
        fitted = time.perf_counter()
        answers = model.transform(test).select("prediction")
        # This computes every prediction, and leaves the copy into Python off the clock.
        answers.write.format("noop").mode("overwrite").save()
        predicted = time.perf_counter()
        np.array([row.prediction for row in answers.collect()]).tofile(folder / "predictions.bin")
        return {
            "version": pyspark.__version__,
            "fit": fitted - started,
            "predict": predicted - fitted,
            "nodes": model.totalNumNodes,
        }

    return fit


serve({"scorer": scorer, "scikit-learn": scikit_learn, "Spark": spark}[engine]())
