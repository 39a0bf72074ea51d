"""Scores the last run's predictions with scikit-learn: the same judge for every engine.

Usage: score.py FOLDER
"""

import json
import sys
from pathlib import Path

import numpy as np
from sklearn.metrics import mean_absolute_error, roc_auc_score, root_mean_squared_error


def score(folder: Path) -> dict[str, float]:
    table = json.loads((folder / "table.json").read_text())
    labels = np.fromfile(folder / "test.bin", np.float32)[-table["test"] :]
    predictions = np.fromfile(folder / "predictions.bin", np.float64)
    if table.get("classCount", 0) > 2:
        return {"accuracy": (predictions.reshape(len(labels), -1).argmax(1) == labels).mean()}
    if table["task"] == "classification":
        return {"AUC": roc_auc_score(labels, predictions)}
    return {
        "MAE": mean_absolute_error(labels, predictions),
        "RMSE": root_mean_squared_error(labels, predictions),
    }


if __name__ == "__main__":
    name, value = next(iter(score(Path(sys.argv[1])).items()))
    print(f"{name} {value:,.0f}" if name == "MAE" else f"{name} {value:.4f}")
