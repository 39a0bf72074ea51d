"""One timed run of one Python engine. Prints its figures as JSON and writes its predictions.

Usage: peer.py ENGINE FOLDER SETTINGS_JSON
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

Predict = Callable[[np.ndarray], np.ndarray]
Fit = Callable[[np.ndarray, np.ndarray], Predict]


def load(folder: Path, table: dict, part: str) -> tuple[np.ndarray, np.ndarray]:
    """A float32 matrix with categories as codes: the cheapest input that these engines take."""
    rows = table[part]
    matrix = np.empty((rows, len(table["columns"])), np.float32)
    with open(folder / f"{part}.bin", "rb") as file:
        for index, column in enumerate(table["columns"]):
            matrix[:, index] = np.fromfile(file, "i4" if "levels" in column else "f4", rows)
        return matrix, np.fromfile(file, "f4", rows)


def categorical(table: dict) -> list[int]:
    return [index for index, column in enumerate(table["columns"]) if "levels" in column]


def lightgbm(table: dict, settings: dict, **extra: object) -> tuple[str, Fit]:
    # LightGBM imports these if they are installed, and their memory would count against it.
    sys.modules.update(dict.fromkeys(["pandas", "pyarrow", "sklearn", "matplotlib"]))
    import lightgbm

    options = {
        "objective": "binary" if table["task"] == "classification" else "regression",
        "num_leaves": settings["leaves"],
        "learning_rate": settings["rate"],
        "num_threads": settings["threads"],
        "verbose": -1,
        **extra,
    }

    def fit(matrix: np.ndarray, labels: np.ndarray) -> Predict:
        data = lightgbm.Dataset(matrix, labels, categorical_feature=categorical(table))
        model = lightgbm.train(options, data, settings["trees"])
        return lambda rows: model.predict(rows, num_threads=settings["threads"])

    return lightgbm.__version__, fit


def lightgbm_quantised(table: dict, settings: dict) -> tuple[str, Fit]:
    return lightgbm(table, settings, use_quantized_grad=True)


def xgboost(table: dict, settings: dict) -> tuple[str, Fit]:
    import xgboost

    options = {
        "objective": "binary:logistic" if table["task"] == "classification" else "reg:squarederror",
        "tree_method": "hist",
        "grow_policy": "lossguide",
        "max_depth": 0,
        "max_leaves": settings["leaves"],
        "eta": settings["rate"],
        "nthread": settings["threads"],
    }
    types = ["c" if "levels" in column else "q" for column in table["columns"]]

    def fit(matrix: np.ndarray, labels: np.ndarray) -> Predict:
        data = xgboost.QuantileDMatrix(
            matrix,
            labels,
            feature_types=types,
            enable_categorical=True,
            nthread=settings["threads"],
        )
        return xgboost.train(options, data, settings["trees"]).inplace_predict

    return xgboost.__version__, fit


def catboost(table: dict, settings: dict) -> tuple[str, Fit]:
    """With its own symmetric trees, of the depth that gives about as many leaves."""
    import catboost
    import pandas

    classifies = table["task"] == "classification"
    options = {
        "loss_function": "Logloss" if classifies else "RMSE",
        "iterations": settings["trees"],
        "depth": round(np.log2(settings["leaves"])),
        "learning_rate": settings["rate"],
        "thread_count": settings["threads"],
        "verbose": False,
        "allow_writing_files": False,
    }
    categories = categorical(table)

    def pool(matrix: np.ndarray, labels: np.ndarray | None = None) -> catboost.Pool:
        data = matrix
        if categories:
            data = pandas.DataFrame(matrix).astype(dict.fromkeys(categories, np.int32))
        return catboost.Pool(
            data, labels, cat_features=categories, thread_count=settings["threads"]
        )

    def fit(matrix: np.ndarray, labels: np.ndarray) -> Predict:
        model = catboost.CatBoost(options).fit(pool(matrix, labels))
        return lambda rows: model.predict(pool(rows), thread_count=settings["threads"])

    return catboost.__version__, fit


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def main(engine: str, path: str, settings: str) -> None:
    folder = Path(path)
    table = json.loads((folder / "table.json").read_text())
    engines = {run.__name__: run for run in (lightgbm, lightgbm_quantised, xgboost, catboost)}
    version, fit = engines[engine](table, json.loads(settings))

    matrix, labels = load(folder, table, "train")
    started = time.perf_counter()
    predict = fit(matrix, labels)
    figures = {"version": version, "fit": time.perf_counter() - started, "memory": peak_bytes()}

    matrix, _ = load(folder, table, "test")
    started = time.perf_counter()
    predictions = predict(matrix)
    figures["predict"] = time.perf_counter() - started
    predictions.astype(np.float64).tofile(folder / "predictions.bin")
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
