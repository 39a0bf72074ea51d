"""Answers each line of JSON on stdin with one timed fit, or with the objective of the last one.

A fit leaves its weights, and then its intercept, in weights.bin.
Usage: python -m bench.linear.peer ENGINE FOLDER THREADS
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

from bench.linear.table import load_sparse, spark_rows
from bench.worker import Answer, serve, spark_session

engine, folder, threads = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
matrix, labels = load_sparse(folder)
rows, width = matrix.shape
deviations = np.sqrt((matrix.power(2).mean(0) - matrix.mean(0) ** 2) * rows / (rows - 1))


def scales(request: dict) -> np.ndarray:
    return deviations if request["standardization"] else np.ones(width)


def labels_for(request: dict) -> np.ndarray:
    return labels.reshape(-1, rows)[request.get("labelSet", 0)]


def mean_loss(request: dict, scores: np.ndarray) -> float:
    if "variancePower" in request:
        from sklearn.metrics import mean_tweedie_deviance

        power = request["variancePower"]
        return mean_tweedie_deviance(labels_for(request), np.exp(scores), power=power) / 2
    margins = scores * (2 * labels - 1)
    hinge = request.get("loss") == "hinge"
    return (np.maximum(0, 1 - margins) if hinge else np.logaddexp(0, -margins)).mean()


def scorer() -> Answer:
    def score(request: dict) -> dict:
        weights = np.fromfile(folder / "weights.bin")
        sizes = np.abs(weights[:-1] * scales(request))
        share = request["elasticNetParam"]
        penalty = share * sizes.sum() + (1 - share) / 2 * (sizes**2).sum()
        loss = mean_loss(request, matrix @ weights[:-1] + weights[-1])
        return {"objective": loss + request["regParam"] * penalty}

    return score


def scikit_learn() -> Answer:
    import sklearn
    from sklearn.base import BaseEstimator
    from sklearn.linear_model import (
        GammaRegressor,
        LogisticRegression,
        PoissonRegressor,
        TweedieRegressor,
    )
    from sklearn.svm import LinearSVC
    from threadpoolctl import threadpool_limits

    warnings.simplefilter("ignore")
    threadpool_limits(threads)

    def learner(request: dict) -> BaseEstimator:
        if power := request.get("variancePower"):
            options = {name: request[name] for name in ("solver", "tol")}
            options |= {"alpha": request["regParam"], "max_iter": 100_000}
            named = {1: PoissonRegressor, 2: GammaRegressor}.get(power)
            return named(**options) if named else TweedieRegressor(power=power, **options)
        if request.get("loss") == "hinge":
            # It needs a penalty, so its default, which is slight, stands in for none.
            cost = 1 / (rows * request["regParam"]) if request["regParam"] else 1
            return LinearSVC(loss="hinge", C=cost, tol=request["tol"], random_state=0)
        return LogisticRegression(
            C=1 / (rows * request["regParam"]),
            l1_ratio=request["elasticNetParam"],
            solver=request["solver"],
            tol=request["tol"],
            max_iter=100_000,
            # liblinear penalises the intercept, and could not reach the objective without this.
            intercept_scaling=request.get("interceptScaling", 1),
            random_state=0,
        )

    def fit(request: dict) -> dict:
        # It has no standardisation of its own, so that is done for it, off the clock.
        scaled = matrix.copy()
        scaled.data /= scales(request)[scaled.indices]
        model = learner(request)
        started, used = time.perf_counter(), time.process_time()
        model.fit(scaled, labels_for(request))
        seconds, used = time.perf_counter() - started, time.process_time() - used
        weights = model.coef_.ravel() / scales(request)
        np.append(weights, model.intercept_).tofile(folder / "weights.bin")
        return {"seconds": seconds, "cpuSeconds": used, "version": sklearn.__version__}

    return fit


def spark() -> Answer:
    import pyspark
    from pyspark.ml.classification import LogisticRegression

    data = spark_rows(spark_session(threads), matrix, labels, threads)

    def fit(request: dict) -> dict:
        names = ("regParam", "elasticNetParam", "standardization", "tol")
        learner = LogisticRegression(maxIter=100_000, **{name: request[name] for name in names})
        started = time.perf_counter()
        model = learner.fit(data)
        seconds = time.perf_counter() - started
        np.append(model.coefficients.toArray(), model.intercept).tofile(folder / "weights.bin")
        return {"seconds": seconds, "version": pyspark.__version__}

    return fit


serve({"scorer": scorer, "scikit-learn": scikit_learn, "Spark": spark}[engine]())
