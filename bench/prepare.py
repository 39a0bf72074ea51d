"""Writes a benchmark table as raw columns, so that every engine is given the very same numbers.

Usage: prepare.py NAME FOLDER [SOURCE]
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

Table = tuple[pd.DataFrame, np.ndarray, str]


def flights(source: str) -> Table:
    raw = pd.read_parquet(source)
    date = raw["date"].dt
    features = pd.DataFrame(
        {
            "month": date.month,
            "dayOfMonth": date.day,
            "dayOfWeek": date.day_of_week,
            "minuteOfDay": date.hour * 60 + date.minute,
            "distance": raw["distance"],
            "origin": raw["origin"],
            "destination": raw["destination"],
        }
    )
    return features, (raw["delay"] > 15).to_numpy(), "classification"


def dense(_source: str, rows: int = 1_250_000) -> Table:
    """Normal columns; the label is drawn from linear terms, products and waves of them."""
    random = np.random.default_rng(1)
    values = random.standard_normal((rows, 28), dtype=np.float32)
    logit = values @ random.normal(0, 0.22, 28)
    for first in range(0, 12, 2):
        logit += 0.4 * values[:, first] * values[:, first + 1]
        logit += 0.4 * np.sin(2 * values[:, first + 12])
    labels = random.random(len(values)) < 1 / (1 + np.exp(-logit))
    return pd.DataFrame(values).add_prefix("x"), labels, "classification"


def claims(source: str) -> Table:
    raw = pd.read_csv(source)
    return raw.drop(columns=["id", "loss"]), raw["loss"].to_numpy(), "regression"


def tested_rows(count: int) -> np.ndarray:
    return np.arange(count) % 5 == 4


def write(folder: str, table: Table, **details: object) -> None:
    features, labels, task = table
    columns, arrays = [], []
    for column, values in features.items():
        if pd.api.types.is_numeric_dtype(values):
            columns.append({"name": column})
            arrays.append(values.to_numpy(np.float32))
        else:
            codes, levels = pd.factorize(values, sort=True)
            columns.append({"name": column, "levels": list(levels)})
            arrays.append(codes.astype(np.int32))

    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    tested = tested_rows(len(labels))
    for part, rows in (("train", ~tested), ("test", tested)):
        with open(target / f"{part}.bin", "wb") as file:
            for array in [*arrays, labels.astype(np.float32)]:
                array[rows].tofile(file)
    counts = {"train": int((~tested).sum()), "test": int(tested.sum())}
    description = {"task": task, "columns": columns, **counts, **details}
    (target / "table.json").write_text(json.dumps(description))


def main(name: str, folder: str, source: str = "") -> None:
    write(folder, {"flights": flights, "dense": dense, "claims": claims}[name](source))


if __name__ == "__main__":
    main(*sys.argv[1:])
