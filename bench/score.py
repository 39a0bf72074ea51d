"""Scores the last run's predictions with scikit-learn: the same judge for every engine.

Usage: score.py FOLDER
"""

import json
import sys
from pathlib import Path

import numpy as np
from sklearn.metrics import mean_absolute_error, roc_auc_score

folder = Path(sys.argv[1])
table = json.loads((folder / "table.json").read_text())
labels = np.fromfile(folder / "test.bin", np.float32)[-table["test"] :]
predictions = np.fromfile(folder / "predictions.bin", np.float64)
if table["task"] == "classification":
    print(f"AUC {roc_auc_score(labels, predictions):.4f}")
else:
    print(f"MAE {mean_absolute_error(labels, predictions):,.0f}")
