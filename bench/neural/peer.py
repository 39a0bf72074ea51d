"""Answers each line of JSON on stdin with one timed fit, or with the quality of the last one.

A network leaves its training rows' probabilities in result.bin, and PCA its variances.
Usage: python -m bench.neural.peer ENGINE FOLDER THREADS
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import linalg

from bench.linear.table import load_sparse, spark_rows
from bench.worker import Answer, serve, spark_session

engine, folder, threads = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
matrix, labels = load_sparse(folder)
rows, width = matrix.shape
Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def leave(values: np.ndarray) -> None:
    np.asarray(values, np.float64).tofile(folder / "result.bin")


def scorer() -> Answer:
    @cache
    def variances() -> np.ndarray:
        mean = matrix.mean(0)
        scatter = (matrix.T @ matrix).toarray() - rows * np.outer(mean, mean)
        return linalg.eigvalsh(scatter / (rows - 1))[::-1]

    def score(request: dict) -> dict:
        result = np.fromfile(folder / "result.bin")
        if "k" in request:
            return {"error": np.abs(result / variances()[: request["k"]] - 1).max()}
        return {"error": -np.log(np.where(labels == 1, result, 1 - result)).mean()}

    return score


def scikit_learn() -> Answer:
    import sklearn
    from sklearn.decomposition import PCA
    from sklearn.neural_network import MLPClassifier
    from threadpoolctl import threadpool_limits

    warnings.simplefilter("ignore")
    threadpool_limits(threads)

    def fit(request: dict) -> dict:
        # Each conversion that suits it is done off the clock.
        table = matrix.astype(request["dtype"])
        if "k" in request:
            table = table.toarray() if request.get("dense") else table
            model = PCA(request["k"], random_state=request["seed"], **request["options"])
            _, seconds = timed(lambda: model.fit(table))
            leave(model.explained_variance_)
        else:
            model = MLPClassifier(
                request["hiddenLayers"],
                request["activation"].replace("sigmoid", "logistic"),
                solver=request["solver"].replace("-", ""),
                alpha=0,
                max_iter=request["maxIter"],
                tol=0,
                random_state=request["seed"],
            )
            _, seconds = timed(lambda: model.fit(table, labels))
            leave(model.predict_proba(table)[:, 1])
        return {"seconds": seconds, "version": sklearn.__version__}

    return fit


def spark() -> Answer:
    import pyspark
    from pyspark.ml.classification import MultilayerPerceptronClassifier
    from scipy.special import expit, softmax

    # Spark runs a task on each thread, and advises one BLAS thread for each.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    data = spark_rows(spark_session(threads), matrix, labels, threads)

    def fit(request: dict) -> dict:
        sizes = [width, *request["hiddenLayers"], 2]
        learner = MultilayerPerceptronClassifier(
            layers=sizes, maxIter=request["maxIter"], tol=0, seed=request["seed"]
        )
        model, seconds = timed(lambda: learner.fit(data))
        values, weights = matrix, model.weights.toArray()
        for inputs, outputs in zip(sizes, sizes[1:], strict=False):
            own, biases, weights = np.split(weights, [inputs * outputs, (inputs + 1) * outputs])
            sums = values @ own.reshape(inputs, outputs) + biases
            values = expit(sums)
        leave(softmax(sums, axis=1)[:, 1])
        return {"seconds": seconds, "version": pyspark.__version__}

    return fit


serve({"scorer": scorer, "scikit-learn": scikit_learn, "Spark": spark}[engine]())
