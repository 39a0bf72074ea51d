"""Writes a table for ranking or survival as columns of floats, with the label and one more last.

Usage: python -m bench.objectives.prepare NAME FOLDER SOURCE
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_svmlight_file


def sample(source: str) -> list[np.ndarray]:
    parts = []
    for rows, name in (("rank.train.gz", "rank.train"), ("rank.test", "rank.test")):
        matrix, labels = load_svmlight_file(str(Path(source, rows)), n_features=301)
        sizes = np.loadtxt(Path(source, f"{name}.query"), dtype=int)
        queries = np.repeat(np.arange(len(sizes)), sizes)
        parts.append(np.column_stack([matrix.toarray(), labels, queries]))
    return parts


def signal_in(matrix: np.ndarray) -> np.ndarray:
    smooth = matrix[:, :10] @ np.linspace(0.6, 0.1, 10)
    return smooth + np.sin(2 * matrix[:, 10]) + matrix[:, 11] * (matrix[:, 12] > 0)


def searches(_: str) -> list[np.ndarray]:
    """Queries of 20 to 220 rows, with five grades of which the highest are rare, as on the web."""
    random = np.random.default_rng(0)
    parts = []
    for count in (3000, 1000):
        queries = np.repeat(np.arange(count), random.integers(20, 221, count))
        matrix = random.normal(size=(len(queries), 50))
        merit = signal_in(matrix) + random.normal(size=count)[queries]
        grades = np.digitize(merit + 1.5 * random.normal(size=len(queries)), [0.2, 2.4, 4.2, 5.4])
        parts.append(np.column_stack([matrix, grades, queries]))
    return parts


def flchain(source: str) -> list[np.ndarray]:
    table = pd.read_csv(source).drop(columns=["rownames", "chapter"]).query("futime > 0")
    rows = table.assign(sex=table.sex == "M").to_numpy(float)
    is_test = np.arange(len(rows)) % 5 == 4
    return [rows[~is_test], rows[is_test]]


def lifetimes(_: str) -> list[np.ndarray]:
    """About half of the rows are censored."""
    random = np.random.default_rng(0)
    parts = []
    for count in (500_000, 10_000):
        matrix = random.normal(size=(count, 30))
        times = np.exp(0.6 * signal_in(matrix) + random.normal(size=count))
        ends = np.exp(random.normal(size=count))
        parts.append(np.column_stack([matrix, np.minimum(times, ends), times <= ends]))
    return parts


def main(name: str, path: str, source: str) -> None:
    folder = Path(path)
    folder.mkdir(parents=True, exist_ok=True)
    makers = {make.__name__: make for make in (sample, searches, flchain, lifetimes)}
    train, test = makers[name](source)
    for part, rows in (("train", train), ("test", test)):
        rows.T.astype(np.float32).tofile(folder / f"{part}.bin")
    task = "ranking" if name in ("sample", "searches") else "survival"
    shape = {"task": task, "train": len(train), "test": len(test), "width": train.shape[1] - 2}
    (folder / "table.json").write_text(json.dumps(shape))


if __name__ == "__main__":
    main(*sys.argv[1:])
