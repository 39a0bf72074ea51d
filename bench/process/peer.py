"""The flights from CSV to a saved, scored model, as a user of pandas and LightGBM would write it.

Usage: peer.py CSV FOLDER READER, where READER is pandas's "c" or "pyarrow"
"""

import resource
import sys
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

source, folder, reader = sys.argv[1:]
kinds = {"origin": "category", "destination": "category"}
table = pd.read_csv(source, dtype=kinds, parse_dates=["date"], engine=reader)
labels = table.pop("late")
date = table.pop("date").dt
table["month"], table["dayOfMonth"], table["dayOfWeek"] = date.month, date.day, date.day_of_week
table["minuteOfDay"] = date.hour * 60 + date.minute
tested = np.random.default_rng(0).random(len(table)) < 0.2

options = {"objective": "binary", "num_leaves": 63, "learning_rate": 0.1, "verbose": -1}
model = lightgbm.train(options, lightgbm.Dataset(table[~tested], labels[~tested]), 100)
model.save_model(Path(folder, "model.txt"))
Path(folder, "score.txt").write_text(
    str(roc_auc_score(labels[tested], model.predict(table[tested])))
)
print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=sys.stderr)
