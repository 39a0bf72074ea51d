"""Fits LightGBM's ranker or XGBoost's survival model, and scores any engine's predictions.

Usage: python -m bench.objectives.peer ENGINE FOLDER THREADS
"""

import json
import sys
import time
from pathlib import Path

import lightgbm
import numpy as np
import xgboost
from sklearn.metrics import ndcg_score

from bench.worker import serve

_, engine, path, threads = sys.argv
folder = Path(path)
table = json.loads((folder / "table.json").read_text())


def load(part: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    columns = np.fromfile(folder / f"{part}.bin", np.float32).reshape(-1, table[part])
    return np.ascontiguousarray(columns[:-2].T), columns[-2], columns[-1]


matrix, labels, others = load("train")
test_matrix, test_labels, test_others = load("test")


def fit_ranker(request: dict) -> object:
    options = {
        "objective": "lambdarank",
        "num_leaves": request["leaves"],
        "learning_rate": request["rate"],
        "num_threads": int(threads),
        "verbose": -1,
    }
    data = lightgbm.Dataset(matrix, labels, group=np.bincount(others.astype(int)))
    return lightgbm.train(options, data, request["trees"]).predict


def fit_survival(request: dict) -> object:
    options = {
        "objective": "survival:aft",
        "aft_loss_distribution_scale": request["scale"],
        # Its default of 0.5 would spend the first rounds on reaching the labels.
        "base_score": float(np.median(labels)),
        "tree_method": "hist",
        "grow_policy": "lossguide",
        "max_depth": 0,
        "max_leaves": request["leaves"],
        "eta": request["rate"],
        "nthread": int(threads),
    }
    bounds = {"label_lower_bound": labels, "label_upper_bound": np.where(others, labels, np.inf)}
    data = xgboost.QuantileDMatrix(matrix, nthread=int(threads), **bounds)
    return xgboost.train(options, data, request["trees"]).inplace_predict


def ndcg(scores: np.ndarray) -> float:
    queries = [test_others == query for query in np.unique(test_others)]
    gains = 2.0**test_labels - 1
    return np.mean(
        [
            ndcg_score([gains[rows]], [scores[rows]], k=10) if gains[rows].any() else 1
            for rows in queries
        ]
    )


def concordance(scores: np.ndarray) -> float:
    right = pairs = 0
    for row in np.flatnonzero(test_others):
        time_of_row = test_labels[row]
        is_later = (test_labels > time_of_row) | ((test_labels == time_of_row) & (test_others == 0))
        right += np.sum(1 + np.sign(scores[is_later] - scores[row])) / 2
        pairs += is_later.sum()
    return right / pairs


def answer(request: dict) -> dict:
    is_ranking = table["task"] == "ranking"
    if request.get("score"):
        return {
            "quality": float(
                (ndcg if is_ranking else concordance)(np.fromfile(folder / "predictions.bin"))
            )
        }
    started = time.perf_counter()
    predict = (fit_ranker if is_ranking else fit_survival)(request)
    seconds = time.perf_counter() - started
    predict(test_matrix).astype(np.float64).tofile(folder / "predictions.bin")
    return {"seconds": seconds, "version": (lightgbm if is_ranking else xgboost).__version__}


serve(answer)
